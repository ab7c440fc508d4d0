// A WebGPU device, with every way that it can fail turned into a DeviceError.
import { DeviceError, messageOf } from "../errors.js";
import { platform } from "../platform.js";

/** The flags of GPUBufferUsage, which Node does not have as a global. */
export const USAGE = { mapRead: 1, copyFrom: 4, copyTo: 8, vertex: 32, uniform: 64, storage: 128 } as const;
const [MAP_READ, COMPUTE_STAGE] = [1, 4];
const CACHED_PIPELINES = 32;
const IDLE_MILLISECONDS = 2000;

export interface AdapterInfo {
  readonly name: string;
  /** It runs on the CPU, more slowly than the CPU kernels do. */
  readonly software: boolean;
}

function describe(info: GPUAdapterInfo): AdapterInfo {
  const name =
    [info.vendor, info.architecture, info.description || info.device].filter(Boolean).join(" ") || "unnamed adapter";
  return {
    name,
    software: info.isFallbackAdapter || /swiftshader|llvmpipe|lavapipe|basic render|\bwarp\b/i.test(name),
  };
}

export class Gpu {
  readonly adapter: AdapterInfo;
  private loss?: string;
  private readonly waiting = new Set<(error: DeviceError) => void>();
  private readonly pipelines = new Map<string, GPUComputePipeline>();

  constructor(
    readonly device: GPUDevice,
    adapter?: GPUAdapter,
  ) {
    this.adapter = describe(adapter?.info ?? device.adapterInfo);
    void device.lost.then(({ reason, message }) => {
      this.loss = `the GPU was lost (${message.split("\n")[0] || reason})`;
      for (const reject of this.waiting) reject(new DeviceError(this.loss));
    });
  }

  get isLost(): boolean {
    return this.loss !== undefined;
  }

  /** The largest buffer that a shader can use. */
  get bufferLimit(): number {
    return Math.min(this.device.limits.maxStorageBufferBindingSize, this.device.limits.maxBufferSize);
  }

  /** Runs GPU calls, waits for what they return, and fails if the device reports an error or is lost. */
  async guard<T>(doing: string, calls: () => T | Promise<T>): Promise<T> {
    const { device } = this;
    if (this.loss) throw new DeviceError(this.loss);
    const filters = ["validation", "internal", "out-of-memory"] as const;
    for (const filter of filters) device.pushErrorScope(filter);
    const work = (async () => calls())();
    const reports = Promise.all(filters.map(() => device.popErrorScope().catch(() => null)));
    let abandon!: (error: DeviceError) => void;
    const lost = new Promise<never>((_, reject) => this.waiting.add((abandon = reject)));
    try {
      const [[outcome], errors] = await Promise.race([Promise.all([Promise.allSettled([work]), reports]), lost]);
      if (this.loss) throw new DeviceError(this.loss);
      if (errors[0]) throw new DeviceError(`the GPU ran out of memory while ${doing}`);
      const cause =
        errors.find(Boolean)?.message ?? (outcome.status === "rejected" ? messageOf(outcome.reason) : undefined);
      if (cause !== undefined) throw new DeviceError(`the GPU failed while ${doing}: ${cause.trim().slice(0, 400)}`);
      return (outcome as PromiseFulfilledResult<T>).value;
    } finally {
      this.waiting.delete(abandon);
    }
  }

  /** A compute pipeline whose `main` has these buffers in group 0. */
  async pipeline(code: string, bindings: readonly GPUBufferBindingType[]): Promise<GPUComputePipeline> {
    const { device, pipelines } = this;
    const pipeline =
      pipelines.get(code) ??
      (await this.guard("compiling a shader", () => {
        const entries = bindings.map((type, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer: { type } }));
        const layout = device.createPipelineLayout({ bindGroupLayouts: [device.createBindGroupLayout({ entries })] });
        return device.createComputePipelineAsync({
          layout,
          compute: { module: device.createShaderModule({ code }), entryPoint: "main" },
        });
      }));
    pipelines.delete(code);
    pipelines.set(code, pipeline);
    if (pipelines.size > CACHED_PIPELINES) pipelines.delete(pipelines.keys().next().value as string);
    return pipeline;
  }

  bindGroup(pipeline: GPUComputePipeline, buffers: readonly GPUBuffer[]): GPUBindGroup {
    const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
    return this.device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
  }

  /** Call inside `guard`. */
  createBuffer(usage: number, content: number | ArrayBufferView<ArrayBuffer>): GPUBuffer {
    const size = Math.max(16, typeof content === "number" ? content : content.byteLength);
    const buffer = this.device.createBuffer({ size, usage: usage | USAGE.copyTo | USAGE.copyFrom });
    if (typeof content !== "number") this.device.queue.writeBuffer(buffer, 0, content);
    return buffer;
  }

  dispatch(encoder: GPUCommandEncoder, pipeline: GPUComputePipeline, group: GPUBindGroup, x: number, y = 1): void {
    const pass = encoder.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, group);
    pass.dispatchWorkgroups(x, y);
    pass.end();
  }

  /** Submits the commands, then reads the start of a buffer. Call inside `guard`. */
  async readBack(encoder: GPUCommandEncoder, source: GPUBuffer, bytes: number): Promise<ArrayBuffer> {
    const staging = this.device.createBuffer({ size: bytes, usage: USAGE.mapRead | USAGE.copyTo });
    try {
      encoder.copyBufferToBuffer(source, 0, staging, 0, bytes);
      this.device.queue.submit([encoder.finish()]);
      await staging.mapAsync(MAP_READ);
      return staging.getMappedRange().slice(0);
    } finally {
      staging.destroy();
    }
  }
}

/** The use of a device, until it is released. */
export interface GpuLease {
  readonly gpu: Gpu;
  release(): void;
}

const wrapped = new WeakMap<GPUDevice, Gpu>();
let shared: { gpu: Gpu; users: number; timer?: ReturnType<typeof setTimeout> } | undefined;

/** The caller's device, or one that runs share while it is in use and for a moment after. */
export async function leaseGpu(own: GPUDevice | undefined, allowSoftware: boolean): Promise<GpuLease> {
  const accept = (adapter: AdapterInfo): void => {
    if (allowSoftware || !adapter.software) return;
    throw new DeviceError(`the only adapter (${adapter.name}) is software, which is slower than the CPU kernels`);
  };
  if (own) {
    const gpu = wrapped.get(own) ?? new Gpu(own);
    wrapped.set(own, gpu);
    accept(gpu.adapter);
    return { gpu, release() {} };
  }
  if (!shared || shared.gpu.isLost) {
    const adapter = await platform.requestAdapter({ allowSoftware });
    if (typeof adapter === "string") throw new DeviceError(adapter);
    accept(describe(adapter.info));
    shared = { gpu: new Gpu(await requestDevice(adapter), adapter), users: 0 };
  }
  const held = shared;
  accept(held.gpu.adapter);
  clearTimeout(held.timer);
  held.users++;
  let released = false;
  const release = (): void => {
    if (released) return;
    released = true;
    if (--held.users > 0) return;
    held.timer = setTimeout(() => {
      if (shared === held) shared = undefined;
      held.gpu.device.destroy();
    }, IDLE_MILLISECONDS);
    held.timer.unref?.();
  };
  return { gpu: held.gpu, release };
}

async function requestDevice(adapter: GPUAdapter): Promise<GPUDevice> {
  const { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize } = adapter.limits;
  try {
    return await adapter.requestDevice({
      requiredLimits: { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize },
    });
  } catch (error) {
    throw new DeviceError(`the GPU could not be opened: ${messageOf(error)}`);
  }
}
