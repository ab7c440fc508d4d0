// The one device that computes and draws.

/** A device, or the reason why there is none. */
export type Gpu = { readonly device: GPUDevice; readonly absence?: never } | { device?: never; absence: string };

let current: Promise<Gpu> | undefined;

export function findGpu(): Promise<Gpu> {
  return (current ??= open().catch((error: Error) => ({ absence: `The GPU could not be opened (${error.message})` })));
}

async function open(): Promise<Gpu> {
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: "high-performance" });
  if (!adapter) return { absence: "This browser offers no WebGPU" };
  const { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize } = adapter.limits;
  const device = await adapter.requestDevice({
    requiredLimits: { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize },
  });
  void device.lost.then(() => (current = Promise.resolve({ absence: "The GPU was lost" })));
  return { device };
}
