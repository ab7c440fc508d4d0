// Two kernels behind one executor. The first leaves the members that turn stiff where they are. When it has finished
// with a batch, the second takes those on, and then they go back to their places.
import type { Problem } from "../driver/problem.js";
import type { MemberBlock } from "../kernel/block.js";
import type { Batch, BatchProgress, DeviceMemory, Executor } from "../kernel/executor.js";
import type { Layout } from "../kernel/ir.js";
import { stiffMembers } from "../methods/switching/watch.js";
import { Members } from "../study/members.js";
import type { Engine } from "./engine.js";

/** Each kernel numbers the formulas of parameters in its own way, and has them from the host. */
const isCommon = (name: string): boolean => !name.startsWith("parameter.");

export class Relay implements Executor {
  readonly concurrency: number;
  readonly batchSize: number;
  private second?: Promise<Engine>;

  constructor(
    private readonly problem: Problem,
    readonly first: Executor,
    private readonly compileSecond: () => Promise<Engine>,
  ) {
    // Where batches overlap, one more keeps the workers busy while members are handed over.
    this.concurrency = first.concurrency > 1 ? first.concurrency + 1 : 1;
    this.batchSize = first.batchSize;
  }

  async load(block: MemberBlock, shared: Float64Array): Promise<Batch> {
    return new RelayBatch(this, block.layout, block.count, shared, await this.first.load(block, shared));
  }

  /** Puts some members of a block into the second kernel. */
  async handOver(block: MemberBlock, places: number[], indices: number[], shared: Float64Array): Promise<Batch> {
    const { program, executor } = await (this.second ??= this.compileSecond());
    const members = Members.of(this.problem.ensemble, this.problem.timing, indices);
    const [own, ownShared] = [program.createBlock(members), program.shared(members)];
    own.copyMembers(block, places, [...places.keys()], isCommon);
    own.write("busy", 1);
    for (const [name, { row, length }] of block.layout.sharedSlots) {
      const slot = own.layout.sharedSlots.get(name);
      if (slot && isCommon(name)) ownShared.set(shared.subarray(row, row + length), slot.row);
    }
    return executor.load(own, ownShared);
  }
}

class RelayBatch implements Batch {
  /** While the second kernel is at work: all the members, and the places of those that it has. */
  private away?: { readonly block: MemberBlock; readonly places: number[] };
  /** What was last read, if nothing has moved since. */
  private known?: MemberBlock;
  private done = 0;

  constructor(
    private readonly relay: Relay,
    private readonly layout: Layout,
    private readonly count: number,
    private shared: Float64Array,
    private batch: Batch,
  ) {}

  get device(): DeviceMemory | undefined {
    return this.away ? undefined : this.batch.device;
  }

  async advance(passes?: number): Promise<BatchProgress> {
    this.known = undefined;
    const progress = await this.batch.advance(passes);
    const share = (this.away?.places.length ?? this.count) / this.count;
    const busy = progress.busy || (await (this.away ? this.takeBack() : this.sendAway()));
    if (progress.busy > 0) this.done = Math.max(this.done, 1 - share * (1 - progress.done));
    return { ...progress, busy, done: busy > 0 ? this.done : 1 };
  }

  resume(shared: Float64Array): void {
    [this.shared, this.known, this.done] = [shared, undefined, 0];
    this.batch.resume(shared);
  }

  async read(members?: readonly number[]): Promise<MemberBlock> {
    const { away } = this;
    away?.block.copyMembers(await this.batch.read(), [...away.places.keys()], away.places, isCommon);
    const block = away?.block ?? this.known;
    if (!block) return this.batch.read(members);
    return members ? block.select(members) : block;
  }

  dispose(): void {
    this.batch.dispose();
  }

  /** Gives the count of members sent. */
  private async sendAway(): Promise<number> {
    const { layout, batch, count } = this;
    // Saved states on a GPU may never have to be read.
    const fieldsOnly = batch.device && layout.rows > 2 * layout.fieldRows;
    if (!fieldsOnly) this.known = await batch.read();
    const { places, indices } = stiffMembers(
      this.known ?? (await batch.read(Array.from({ length: count }, (_, i) => i))),
    );
    if (places.length === 0) return 0;
    const block = await this.read();
    this.replace(await this.relay.handOver(block, places, indices, this.shared));
    this.away = { block, places };
    return places.length;
  }

  private async takeBack(): Promise<number> {
    const block = await this.read();
    this.replace(await this.relay.first.load(block, this.shared));
    this.away = undefined;
    return 0;
  }

  private replace(batch: Batch): void {
    this.batch.dispose();
    [this.batch, this.known] = [batch, undefined];
  }
}
