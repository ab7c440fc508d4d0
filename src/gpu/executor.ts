// The GPU backend: a kernel compiled to a compute pipeline.
import { DeviceError, formatCount } from "../errors.js";
import type { MemberBlock } from "../kernel/block.js";
import type { Executor } from "../kernel/executor.js";
import type { Kernel } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import { GpuBatch, type CompiledShader } from "./batch.js";
import type { Gpu } from "./device.js";
import type { ExactArithmetic } from "./dialect.js";
import { Pacer } from "./pacer.js";
import { printTeamWgsl } from "./print-team.js";
import { printWgsl } from "./print.js";

const BINDINGS = ["uniform", "storage", "read-only-storage", "storage", "storage"] as const;
/** Keeps the host's copies of a batch small. */
const BATCH_BYTES = 48 * 2 ** 20;
/** Enough members to fill the largest GPUs. On a software adapter so many would leave a dispatch only a few steps. */
const [HARDWARE_BATCH, SOFTWARE_BATCH] = [2 ** 18, 2 ** 14];

export class GpuExecutor implements Executor {
  /** Batches take turns, so that the time of a round of dispatches is its own. */
  readonly concurrency = 1;
  readonly batchSize: number;
  /** The most members that one buffer can hold. */
  readonly capacity: number;
  private readonly pacer = new Pacer();

  private constructor(
    readonly gpu: Gpu,
    private readonly shader: CompiledShader,
    memberBytes: number,
  ) {
    const groups = gpu.device.limits.maxComputeWorkgroupsPerDimension;
    this.capacity = Math.min(Math.floor(gpu.bufferLimit / memberBytes), groups * shader.membersPerWorkgroup);
    const preferred = Math.min(
      gpu.adapter.software ? SOFTWARE_BATCH : HARDWARE_BATCH,
      Math.ceil(BATCH_BYTES / memberBytes),
    );
    this.batchSize = Math.min(preferred, this.capacity);
  }

  static async compile(gpu: Gpu, kernel: Kernel, exact: ExactArithmetic): Promise<GpuExecutor> {
    const shader = kernel.concurrent
      ? printTeamWgsl(kernel, exact, gpu.device.limits.maxComputeWorkgroupStorageSize)
      : printWgsl(kernel, exact);
    const memberBytes = Math.max(kernel.layout.rows, shader.scratchRows) * FORMATS[kernel.layout.precision].bytes;
    if (memberBytes > gpu.bufferLimit) {
      throw new DeviceError(
        `one member needs ${formatCount(memberBytes)} bytes, and the GPU's buffers hold ${formatCount(gpu.bufferLimit)}`,
      );
    }
    return new GpuExecutor(gpu, { ...shader, pipeline: await gpu.pipeline(shader.code, BINDINGS) }, memberBytes);
  }

  load(block: MemberBlock, shared: Float64Array): Promise<GpuBatch> {
    return this.gpu.guard("loading the members", () => new GpuBatch(this.gpu, this.shader, this.pacer, block, shared));
  }
}
