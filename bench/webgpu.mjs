// A device for the cases, and hand-written shaders to run on it.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { timed } from "./harness.mjs";

const DEBIAN_SWIFTSHADER = "/usr/lib/chromium/vk_swiftshader_icd.json";
let opened;

export async function benchDevice() {
  if (!opened) {
    if (existsSync(DEBIAN_SWIFTSHADER)) process.env.VK_ADD_DRIVER_FILES ??= DEBIAN_SWIFTSHADER;
    const { create, globals } = await import("webgpu");
    Object.assign(globalThis, globals);
    const instance = create([]);
    const adapter = await instance.requestAdapter({ powerPreference: "high-performance" });
    if (!adapter) throw new Error("the benchmark needs a WebGPU adapter");
    opened = { instance, device: await adapter.requestDevice() };
  }
  return opened.device;
}

export function adapterName({ adapterInfo }) {
  return `${adapterInfo.description}${adapterInfo.isFallbackAdapter ? ", in software" : ""}`;
}

/** A contender that runs bench/peers/NAME.wgsl in one dispatch, and reads its answers back. */
export function shaderPeer(device, name, members, end, steps) {
  const module = device.createShaderModule({
    code: readFileSync(join(import.meta.dirname, "peers", `${name}.wgsl`), "utf8"),
  });
  const pipeline = device.createComputePipeline({ layout: "auto", compute: { module } });
  const { UNIFORM, STORAGE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
  const settings = device.createBuffer({ size: 16, usage: UNIFORM | COPY_DST });
  device.queue.writeBuffer(settings, 0, Uint32Array.of(members, steps));
  device.queue.writeBuffer(settings, 8, Float32Array.of(end / steps));
  const [answers, staging] = [STORAGE | COPY_SRC, MAP_READ | COPY_DST].map((usage) =>
    device.createBuffer({ size: 4 * members, usage }),
  );
  const entries = [settings, answers].map((buffer, binding) => ({ binding, resource: { buffer } }));
  const group = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
  return () =>
    timed(async () => {
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      pass.dispatchWorkgroups(members / 64);
      pass.end();
      encoder.copyBufferToBuffer(answers, 0, staging, 0, 4 * members);
      device.queue.submit([encoder.finish()]);
      await staging.mapAsync(GPUMapMode.READ);
      const answer = new Float32Array(staging.getMappedRange().slice(0));
      staging.unmap();
      return answer;
    });
}
