// One shard's folder in a checkpoint: its finished members, snapshots of batches on their way, and its last word.
import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { Outcome } from "../../driver/outcome.js";
import { RunError } from "../../errors.js";
import type { Numbers } from "../../kernel/block.js";
import type { Account } from "../../run/census.js";
import type { Choices, Deliver, NotedBatch } from "../../run/journal.js";
import type { Origin } from "../../run/result.js";
import type { Shard } from "../../run/shard.js";
import { isDraft } from "../output-file.js";
import { listFolder, type Checkpoint, type ShardName } from "./checkpoint.js";
import { damaged, encodeDocument, encodeRecord, readDocument, readRecord, refusal, store } from "./stored.js";

const DONE = "done.json";
const [SEGMENT, SNAPSHOT] = [/^members-\d+\.bin$/, /^(running-\d+-\d+|sample)\.bin$/];

/** Says whose a file is, so that one from another run is found out wherever it is put. */
export interface Stamp extends Omit<Choices, "reasons">, ShardName {
  readonly id: string;
}

interface Span {
  readonly first: number;
  readonly end: number;
  /** The time spent on the shard when this was stored. */
  readonly milliseconds: number;
}

/** Finished members, as results: they owe nothing to the kernel that made them. */
export interface Segment extends Span {
  readonly origin: Origin;
  readonly batches: readonly Outcome[];
}

/** A batch's memory, which means something only to the same kernel. */
export interface Snapshot extends Span {
  readonly kernel: string;
  readonly data: Numbers;
  readonly notes?: NotedBatch["notes"];
}

export function stampOf({ id, choices }: Checkpoint, { index, of }: ShardName): Stamp {
  const { method, backend, precision } = choices as Choices;
  return { id, method, backend, precision, index, of };
}

/** Why a file with this stamp does not belong with those that have the wanted one. */
export function foreignness(found: Stamp, wanted: Stamp): string | undefined {
  const how = ({ method, backend, precision }: Stamp): string =>
    `${method} on the ${backend.toUpperCase()} in ${precision}`;
  if (found.id !== wanted.id) return "it is of another study";
  if (how(found) !== how(wanted)) return `it was run with ${how(found)}, not ${how(wanted)}`;
  if (found.index !== wanted.index || found.of !== wanted.of) return `it holds shard ${found.index}/${found.of}`;
  return undefined;
}

/** The last word of a shard that has finished. */
export async function readEnding(folder: string): Promise<{ stamp: Stamp; account: Account } | undefined> {
  return (await listFolder(folder)).includes(DONE) ? readDocument(join(folder, DONE)) : undefined;
}

export class Part {
  readonly folder: string;
  /** By file name, in the members' order. */
  readonly segments = new Map<string, Omit<Segment, "batches">>();
  readonly snapshots = new Map<string, Omit<Snapshot, "data" | "notes">>();

  constructor(
    readonly checkpoint: Checkpoint,
    readonly shard: Shard,
    /** Present once the shard has finished. */
    public account?: Account,
  ) {
    this.folder = checkpoint.partFolder(shard);
  }

  /** The first member that is not stored as finished. */
  get next(): number {
    return [...this.segments.values()].at(-1)?.end ?? this.shard.first;
  }

  get isEmpty(): boolean {
    return this.segments.size + this.snapshots.size === 0;
  }

  /** Reads and checks every file, and changes none. `deliver` gets the finished members on the way. */
  async read(deliver?: Deliver): Promise<void> {
    this.segments.clear();
    // Without choices the checkpoint had no shards when it was read.
    const names = this.checkpoint.choices ? await listFolder(this.folder) : [];
    let next = this.shard.first;
    for (const name of names.filter((each) => SEGMENT.test(each))) {
      const { batches, ...segment } = await this.own(name, readRecord<Segment & { stamp: Stamp }>);
      if (segment.first !== next) throw this.gap(next);
      this.segments.set(name, segment);
      for (const batch of batches) {
        await deliver?.(next, batch);
        next += batch.status.length;
      }
    }
    for (const name of names.filter((each) => SNAPSHOT.test(each))) {
      const { first, end, milliseconds, kernel } = await this.readSnapshot(name);
      this.snapshots.set(name, { first, end, milliseconds, kernel });
    }
    if (!names.includes(DONE)) return;
    this.account = (await this.own(DONE, readDocument<{ stamp: Stamp; account: Account }>)).account;
    if (next !== this.shard.first + this.shard.members || this.segments.size === 0) throw this.gap(next);
  }

  readSnapshot(name: string): Promise<Snapshot> {
    return this.own(name, readRecord<Snapshot & { stamp: Stamp }>);
  }

  /** Gives the file's name. No segment is ever replaced, so two runs at once cannot spoil each other's. */
  async addSegment({ batches, ...segment }: Segment): Promise<string> {
    const name = segmentName(segment.first);
    if (!(await store(join(this.folder, name), encodeRecord({ stamp: this.stamp, ...segment, batches }))))
      throw new RunError(`${this.folder}: another process is running these members too, so this one has stopped.`);
    this.segments.set(name, segment);
    for (const [old, { first, end }] of this.snapshots) if (first >= 0 && end <= segment.end) await this.remove(old);
    return name;
  }

  async putSnapshot(name: string, { data, notes, ...snapshot }: Snapshot): Promise<void> {
    await store(join(this.folder, name), encodeRecord({ stamp: this.stamp, ...snapshot, data, notes }), true);
    this.snapshots.set(name, snapshot);
  }

  async finish(account: Account): Promise<void> {
    // Drafts too, which a task that was killed on another machine may have left.
    for (const name of await listFolder(this.folder)) if (SNAPSHOT.test(name) || isDraft(name)) await this.remove(name);
    await store(join(this.folder, DONE), encodeDocument({ stamp: this.stamp, account }));
  }

  async remove(name: string): Promise<void> {
    await rm(join(this.folder, name), { force: true });
    this.segments.delete(name);
    this.snapshots.delete(name);
  }

  private get stamp(): Stamp {
    return stampOf(this.checkpoint, this.shard);
  }

  private async own<T extends { stamp: Stamp }>(name: string, read: (path: string) => Promise<T>): Promise<T> {
    const path = join(this.folder, name);
    const content = await read(path);
    const reason = foreignness(content.stamp, this.stamp);
    if (reason) throw refusal(path, `this file is foreign: ${reason}.`);
    return content;
  }

  private gap(member: number): Error {
    return damaged(join(this.folder, segmentName(member)), "this file is missing");
  }
}

/** Padded, so that names sort as the members do. */
function segmentName(first: number): string {
  return `members-${String(first).padStart(11, "0")}.bin`;
}
