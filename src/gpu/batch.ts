// Members in a GPU buffer.
import gather from "../../shaders/gather.wgsl?raw";
import { DeviceError } from "../errors.js";
import { encodeAll, MemberBlock } from "../kernel/block.js";
import type { Batch, BatchProgress, DeviceMemory } from "../kernel/executor.js";
import type { Layout } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import { USAGE, type Gpu } from "./device.js";
import { GpuMemory } from "./memory.js";
import type { Pacer, Round } from "./pacer.js";
import type { PrintedShader } from "./print.js";

/** The driver cut a dispatch's loops short, which spoilt the batch. Dispatches are now shorter: start it again. */
export class TruncatedLoops extends DeviceError {}

export interface CompiledShader extends PrintedShader {
  readonly pipeline: GPUComputePipeline;
}

export class GpuBatch implements Batch {
  /** The members' memory, as `layout` describes it. */
  readonly buffer: GPUBuffer;
  readonly layout: Layout;
  readonly count: number;
  readonly device: DeviceMemory;
  private readonly frame: GPUBuffer;
  private readonly shared: GPUBuffer;
  private readonly scratch: GPUBuffer;
  private readonly tally: GPUBuffer;
  private readonly bindGroup: GPUBindGroup;
  private wake = false;

  /** Call inside `gpu.guard`. */
  constructor(
    private readonly gpu: Gpu,
    private readonly shader: CompiledShader,
    private readonly pacer: Pacer,
    block: MemberBlock,
    shared: Float64Array,
  ) {
    const { layout, count } = block;
    [this.layout, this.count] = [layout, count];
    this.frame = gpu.createBuffer(USAGE.uniform, 16);
    this.buffer = gpu.createBuffer(USAGE.storage | USAGE.vertex, block.data);
    this.shared = gpu.createBuffer(USAGE.storage, encodeAll(layout.precision, shared));
    this.scratch = gpu.createBuffer(USAGE.storage, shader.scratchRows * count * FORMATS[layout.precision].bytes);
    this.tally = gpu.createBuffer(USAGE.storage, 16);
    this.bindGroup = gpu.bindGroup(shader.pipeline, this.buffers);
    this.device = new GpuMemory(gpu, this.buffer, layout, count);
    pacer.begin(count);
  }

  async advance(passes = Infinity): Promise<BatchProgress> {
    const { gpu, pacer, count, tally } = this;
    const round = pacer.next(passes);
    const started = performance.now();
    const bytes = await gpu.guard("advancing the members", () => {
      this.submit(round);
      return gpu.readBack(gpu.device.createCommandEncoder(), tally, 16);
    });
    const [alive, busy, progress, truncated] = new Uint32Array(bytes);
    if (!alive) throw new DeviceError("the GPU returned nothing: it may have been lost");
    if (truncated) {
      pacer.ceiling = Math.floor(round.fuel / 4);
      throw new (pacer.ceiling > 0 ? TruncatedLoops : DeviceError)("the GPU's driver ends long loops early");
    }
    this.wake = false;
    pacer.record(round, performance.now() - started, count, busy / count);
    return { busy, done: (count - busy + progress / 1024) / count, passes: round.fuel * round.dispatches };
  }

  /** Queues one dispatch and waits for nothing. Loops that were cut short show at the next `advance`. */
  enqueue(passes: number): void {
    this.submit({ fuel: this.pacer.next(passes).fuel, dispatches: 1 });
  }

  resume(shared: Float64Array): void {
    this.gpu.device.queue.writeBuffer(this.shared, 0, encodeAll(this.layout.precision, shared));
    this.wake = true;
  }

  async read(members?: readonly number[]): Promise<MemberBlock> {
    const { gpu } = this;
    const layout = members ? { ...this.layout, rows: this.layout.fieldRows } : this.layout;
    const count = members?.length ?? this.count;
    const size = layout.rows * count * FORMATS[layout.precision].bytes;
    const bytes = await (members
      ? this.gather(members, size)
      : gpu.guard("reading the members", () => gpu.readBack(gpu.device.createCommandEncoder(), this.buffer, size)));
    return new MemberBlock(layout, count, new Float32Array(bytes));
  }

  dispose(): void {
    for (const buffer of this.buffers) buffer.destroy();
  }

  private get buffers(): GPUBuffer[] {
    return [this.frame, this.buffer, this.shared, this.scratch, this.tally];
  }

  private submit({ fuel, dispatches }: Round): void {
    const { gpu, count, shader } = this;
    const { device } = gpu;
    device.queue.writeBuffer(this.frame, 0, Uint32Array.of(count, fuel, 0, Number(this.wake)));
    for (let i = 0; i < dispatches; i++) {
      // Submitted one by one, since a watchdog times a whole submission.
      const encoder = device.createCommandEncoder();
      encoder.clearBuffer(this.tally, 0, 12);
      gpu.dispatch(encoder, shader.pipeline, this.bindGroup, Math.ceil(count / shader.membersPerWorkgroup));
      device.queue.submit([encoder.finish()]);
    }
  }

  private async gather(members: readonly number[], size: number): Promise<ArrayBuffer> {
    const { gpu, layout } = this;
    const pipeline = await gpu.pipeline(gather, ["read-only-storage", "read-only-storage", "storage"]);
    return gpu.guard("reading the members", () => {
      const header = [this.count, FORMATS[layout.precision].bytes / 4, layout.fieldRows, members.length];
      const request = gpu.createBuffer(USAGE.storage, Uint32Array.from([...header, ...members]));
      const gathered = gpu.createBuffer(USAGE.storage, size);
      const encoder = gpu.device.createCommandEncoder();
      const groups = Math.ceil((layout.fieldRows * members.length) / 64);
      const bindGroup = gpu.bindGroup(pipeline, [request, this.buffer, gathered]);
      gpu.dispatch(encoder, pipeline, bindGroup, Math.min(groups, 32_768), Math.ceil(groups / 32_768));
      return gpu
        .readBack(encoder, gathered, size)
        .finally(() => [request, gathered].forEach((buffer) => buffer.destroy()));
    });
  }
}
