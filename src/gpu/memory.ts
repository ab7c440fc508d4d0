import { MemberBlock } from "../kernel/block.js";
import type { DeviceMemory, Reduction } from "../kernel/executor.js";
import type { Layout, Slot } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import type { Cell } from "../statistics/tally.js";
import type { Gpu } from "./device.js";
import { reduceOnGpu } from "./reduce.js";

export class GpuMemory implements DeviceMemory {
  constructor(
    private readonly gpu: Gpu,
    readonly buffer: GPUBuffer,
    readonly layout: Layout,
    readonly count: number,
  ) {}

  reduce(reduction: Reduction): Promise<Cell[]> {
    return reduceOnGpu(this.gpu, this, reduction);
  }

  async readWithout(table: string): Promise<MemberBlock> {
    const { gpu, layout, count } = this;
    const gap = layout.slots.get(table) as Slot;
    const rows = layout.rows - gap.length;
    const rowBytes = count * FORMATS[layout.precision].bytes;
    const [before, after] = [gap.row * rowBytes, (rows - gap.row) * rowBytes];
    const bytes = await gpu.guard("reading the members", () => {
      const joined = gpu.createBuffer(0, before + after);
      const encoder = gpu.device.createCommandEncoder();
      encoder.copyBufferToBuffer(this.buffer, 0, joined, 0, before);
      encoder.copyBufferToBuffer(this.buffer, before + gap.length * rowBytes, joined, before, after);
      return gpu.readBack(encoder, joined, before + after).finally(() => joined.destroy());
    });
    const slots = new Map<string, Slot>();
    for (const [name, { row, length }] of layout.slots)
      if (name !== table) slots.set(name, { row: row > gap.row ? row - gap.length : row, length });
    return new MemberBlock({ ...layout, slots, rows }, count, new Float32Array(bytes));
  }
}
