// Decides when a running shard is stored, and finds where it goes on.
import type { Outcome } from "../../driver/outcome.js";
import { formatCount, messageOf, RunError, StudyError } from "../../errors.js";
import { MemberBlock } from "../../kernel/block.js";
import type { Batch } from "../../kernel/executor.js";
import type { Layout } from "../../kernel/ir.js";
import type { Account } from "../../run/census.js";
import type { Choices, Deliver, Journal, KeptBatch, NotedBatch, Resumption } from "../../run/journal.js";
import type { Origin } from "../../run/result.js";
import { mergeTallies, type Tally } from "../../statistics/tally.js";
import { OutputFile } from "../output-file.js";
import { makeFolder } from "./checkpoint.js";
import { kernelFingerprint } from "./fingerprint.js";
import { sizeOf } from "./pack.js";
import type { Part } from "./part.js";
import { mixtureWarnings } from "./replay.js";

const SEGMENT_BYTES = 8 * 2 ** 20;
/** By default a kill loses a tenth of the time so far, within these bounds, and storing takes a twentieth at most. */
const [SHORTEST_WAIT, LONGEST_WAIT, LOSS, COST] = [500, 60_000, 1 / 10, 1 / 20];
/** Verification's members are no range of the ensemble. */
const SAMPLE = { name: "sample.bin", first: -1 };

export interface JournalOptions {
  /** The time between saves, in place of the default. */
  readonly everyMs?: number;
  /** Batches that it stops are stored as they stand. */
  readonly signal: AbortSignal;
}

interface Slot {
  readonly name: string;
  readonly first: number;
  readonly count: number;
  notes?: NotedBatch["notes"];
}

export class FileJournal implements Journal {
  holdsEarlierWork: boolean;
  private readonly written = new Set<string>();
  private run!: { origin: Origin; layout: Layout; kernel: string; began: number; earlier: number };
  /** Finished batches that are next in order, and not yet stored. */
  private held: Outcome[] = [];
  private heldBytes = 0;
  /** Their statistics in one, since a tally's size does not depend on its members. */
  private heldTally?: Tally;
  /** The first members of the batches at work, and the batches that have finished before one of those. */
  private readonly running = new Set<number>();
  private readonly waiting = new Map<number, { slot: Slot; block: MemberBlock }>();
  /** Each save starts a round, in which every batch stores itself at its next pause. */
  private round = { number: 0, began: 0, cost: 0 };
  private queue: Promise<unknown> = Promise.resolve();

  /** The part must have been read. */
  constructor(
    private readonly part: Part,
    private readonly options: JournalOptions,
  ) {
    this.holdsEarlierWork = !part.isEmpty;
  }

  async settle(choices: Choices): Promise<Choices> {
    const { checkpoint, folder } = this.part;
    await checkpoint.choose(choices);
    await makeFolder(folder);
    // A folder that cannot be written fails now, and not at the first save.
    await (await OutputFile.open(`${folder}/probe`)).discard();
    return checkpoint.choices as Choices;
  }

  async startOver(choices: Choices): Promise<void> {
    const { part } = this;
    await this.remove([...part.segments.keys(), ...part.snapshots.keys()]);
    await part.checkpoint.replaceChoices(choices);
    this.holdsEarlierWork = false;
    this.running.clear();
  }

  retract(): Promise<void> {
    return this.remove([...this.written]);
  }

  async resume(origin: Origin, layout: Layout, deliver: Deliver): Promise<Resumption> {
    const { part } = this;
    if (part.segments.size > 0) await part.read(deliver);
    const kernel = await kernelFingerprint(origin, layout);
    const stored = [...part.segments.values(), ...part.snapshots.values()];
    const earlier = stored.reduce((most, { milliseconds }) => Math.max(most, milliseconds), 0);
    this.run = { origin, layout, kernel, began: performance.now(), earlier };
    this.round.began = this.run.began;
    const warnings = mixtureWarnings([...[...part.segments.values()].map((segment) => segment.origin), origin]);
    const stale = [...part.snapshots.values()].filter((snapshot) => snapshot.kernel !== kernel && snapshot.first >= 0);
    const lost = stale.reduce((sum, { first, end }) => sum + end - first, 0);
    if (lost > 0)
      warnings.push(
        `${formatCount(lost)} unfinished members were run again from their start, since the checkpoint had them from another release or device.`,
      );
    return { members: part.next - part.shard.first, milliseconds: earlier, warnings };
  }

  nextBatch(first: number, most: number): KeptBatch {
    const usable = [...this.part.snapshots].filter(([, { kernel }]) => kernel === this.run.kernel);
    const cuts = usable.flatMap(([name, span]) => (name === SAMPLE.name ? [] : [span.first, span.end]));
    const count = Math.min(first + most, ...cuts.filter((cut) => cut > first)) - first;
    // A batch that was cut up after it was stored has newer snapshots of its pieces.
    const [source] = usable
      .filter(([name, span]) => name !== SAMPLE.name && span.first <= first && first < span.end)
      .sort(([, a], [, b]) => a.end - a.first - (b.end - b.first));
    return this.keep({ name: `running-${first}-${count}.bin`, first, count }, source?.[0]);
  }

  sampleBatch(count: number): KeptBatch {
    const stored = this.part.snapshots.get(SAMPLE.name);
    const fits = stored?.kernel === this.run.kernel && stored.end - stored.first === count;
    return this.keep({ ...SAMPLE, count }, fits ? SAMPLE.name : undefined);
  }

  async record(first: number, part: Outcome): Promise<void> {
    if (part.status.length === 0 && this.part.segments.size > 0) return;
    this.waiting.delete(first);
    const { tally, ...members } = part;
    this.held.push(members);
    this.heldBytes += sizeOf(members);
    if (tally) this.heldTally = mergeTallies(this.heldTally, tally);
    if (this.heldBytes >= SEGMENT_BYTES) await this.flush();
    await this.saveIfDue();
  }

  async close(account?: Account): Promise<void> {
    await this.save();
    if (account) await this.part.finish(account);
  }

  /** The last first, so that a kill leaves no gap. */
  private async remove(names: readonly string[]): Promise<void> {
    for (const name of names.toReversed()) await this.part.remove(name);
    this.written.clear();
  }

  private keep(slot: Slot, source?: string): KeptBatch {
    const restore = async (name: string): Promise<MemberBlock> => {
      const { first, end, data, notes } = await this.part.readSnapshot(name);
      const block = new MemberBlock(this.run.layout, end - first, data);
      slot.notes = block.count === slot.count ? notes : {};
      if (block.count === slot.count) return block;
      return block.select(Array.from({ length: slot.count }, (_, i) => slot.first - first + i));
    };
    return {
      count: slot.count,
      restore: source === undefined ? undefined : () => restore(source),
      follow: (batch, drive) => {
        if (source === undefined) slot.notes = {};
        return this.follow(slot, batch, drive);
      },
    };
  }

  private async follow(slot: Slot, batch: Batch, drive: (batch: NotedBatch) => Promise<void>): Promise<void> {
    this.running.add(slot.first);
    let [seen, hasMoved] = [this.round.number, false];
    const snapshot = async (): Promise<void> => {
      const began = performance.now();
      [seen, hasMoved] = [this.round.number, false];
      await this.putSnapshot(slot, await batch.read());
      this.round.cost = Math.max(this.round.cost, performance.now() - began);
    };
    const advance: Batch["advance"] = async (passes) => {
      hasMoved = false;
      const progress = await batch.advance(passes);
      hasMoved = progress.busy > 0;
      await this.saveIfDue();
      if (hasMoved && seen < this.round.number) await snapshot();
      return progress;
    };
    try {
      await drive({
        advance,
        notes: slot.notes,
        resume: (shared) => batch.resume(shared),
        read: (members) => batch.read(members),
        dispose: () => batch.dispose(),
      });
    } catch (error) {
      if (hasMoved && this.options.signal.aborted) await snapshot();
      throw error;
    }
    this.running.delete(slot.first);
    if (Math.min(...this.running) < slot.first) this.waiting.set(slot.first, { slot, block: await batch.read() });
  }

  private async saveIfDue(): Promise<void> {
    const [now, { number, began, cost }] = [performance.now(), this.round];
    const usual = Math.min(LONGEST_WAIT, Math.max(SHORTEST_WAIT, LOSS * (now - this.run.began)));
    if (now - began < (this.options.everyMs ?? Math.max(usual, cost / COST))) return;
    this.round = { number: number + 1, began: now, cost: 0 };
    await this.save();
    this.round.cost = Math.max(this.round.cost, performance.now() - now);
  }

  private async save(): Promise<void> {
    const early = [...this.waiting.values()];
    this.waiting.clear();
    await Promise.all([this.flush(), ...early.map(({ slot, block }) => this.putSnapshot(slot, block))]);
  }

  private flush(): Promise<void> {
    const { part, held: batches } = this;
    if (this.heldTally) batches[0] = { ...batches[0], tally: this.heldTally };
    [this.held, this.heldBytes, this.heldTally] = [[], 0, undefined];
    return this.enqueue(async () => {
      if (batches.length === 0) return;
      const first = part.next;
      const end = batches.reduce((member, { status }) => member + status.length, first);
      const { origin } = this.run;
      this.written.add(await part.addSegment({ first, end, milliseconds: this.milliseconds, origin, batches }));
    });
  }

  private putSnapshot({ name, first, count, notes }: Slot, { data }: MemberBlock): Promise<void> {
    return this.enqueue(async () => {
      const { kernel } = this.run;
      await this.part.putSnapshot(name, {
        first,
        end: first + count,
        milliseconds: this.milliseconds,
        kernel,
        data,
        notes,
      });
      this.written.add(name);
    });
  }

  /** One write at a time. After one has failed none follows, since it would leave a gap. */
  private enqueue(write: () => Promise<void>): Promise<void> {
    const done = this.queue.then(write).catch((error: unknown) => {
      // By now the study and the command have been found right.
      throw error instanceof StudyError ? new RunError(messageOf(error)) : error;
    });
    this.queue = done;
    return done;
  }

  private get milliseconds(): number {
    return this.run.earlier + performance.now() - this.run.began;
  }
}
