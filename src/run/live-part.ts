// Consecutive members of a live ensemble, in one batch. A GPU has one part, and the CPU one for each thread.
import type { Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { GpuBatch } from "../gpu/batch.js";
import { USAGE, type Gpu } from "../gpu/device.js";
import { MemberBlock } from "../kernel/block.js";
import type { Batch } from "../kernel/executor.js";
import type { Slot } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import { Members } from "../study/members.js";
import type { Engine } from "./engine.js";

export class LivePart {
  private constructor(
    private readonly engine: Engine,
    readonly first: number,
    readonly count: number,
    /** Worked out again only on demand, since that takes long for a million members. */
    private members: () => Members,
    public batch: Batch,
  ) {}

  static async load({ ensemble, timing }: Problem, engine: Engine, first: number, count: number): Promise<LivePart> {
    const members = Members.range(ensemble, timing, first, count);
    const { program, executor } = engine;
    const batch = await executor.load(program.createBlock(members), program.shared(members.pausingAfter(0)));
    return new LivePart(engine, first, count, () => members, batch);
  }

  /** Runs until every member has reached its pause. Returns the passes that were enough. */
  async catchUp(passes: number, signal: AbortSignal): Promise<number> {
    // A GPU sizes its dispatches by the time that their passes took, so it is never offered far more than are used.
    for (let [offered, given] = [passes, 0]; ; offered = Math.max(offered, given)) {
      signal.throwIfAborted();
      const progress = await this.batch.advance(offered);
      given += progress.passes ?? 0;
      if (progress.busy === 0) return Math.max(1, given);
    }
  }

  /** Takes the parameters of another problem that has the same model. */
  async adopt({ ensemble, timing, model }: Problem, shared: Float64Array): Promise<void> {
    let members: Members | undefined;
    this.members = () => (members ??= Members.range(ensemble, timing, this.first, this.count));
    if (!model.parameters.some((name) => ensemble.varied.includes(name))) return;
    const block = await this.batch.read();
    this.engine.program.writeInputs(block, this.members());
    const batch = await this.engine.executor.load(block, shared);
    this.batch.dispose();
    this.batch = batch;
  }

  async collect(elapsed: number): Promise<Outcome> {
    return this.engine.program.collect(await this.batch.read(), this.members().pausingAfter(elapsed));
  }

  /** A block with at least these fields. From a GPU, nothing else is copied. */
  async readFields(names: readonly string[], gpu?: Gpu): Promise<MemberBlock> {
    const { batch, count } = this;
    if (!gpu || !(batch instanceof GpuBatch)) return batch.read();
    const rowBytes = count * FORMATS[batch.layout.precision].bytes;
    const slots = new Map<string, Slot>();
    let rows = 0;
    for (const name of names) {
      const { length } = batch.layout.slots.get(name) as Slot;
      slots.set(name, { row: rows, length });
      rows += length;
    }
    const bytes = await gpu.guard("reading the members", () => {
      const packed = gpu.createBuffer(USAGE.storage, rows * rowBytes);
      const encoder = gpu.device.createCommandEncoder();
      for (const [name, { row, length }] of slots) {
        const from = (batch.layout.slots.get(name) as Slot).row;
        encoder.copyBufferToBuffer(batch.buffer, from * rowBytes, packed, row * rowBytes, length * rowBytes);
      }
      return gpu.readBack(encoder, packed, rows * rowBytes).finally(() => packed.destroy());
    });
    return new MemberBlock({ ...batch.layout, slots, rows, fieldRows: rows }, count, new Float32Array(bytes));
  }
}
