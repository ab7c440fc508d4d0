// Draws a live ensemble on the GPU that computes it. Nothing passes through the host.
import type { StateBuffer } from "liouville";
import { rampTable } from "../colors.js";
import type { Dimension } from "../protocol.js";
import { DENSITY_SPAN, type DotStyle } from "./dots.js";
import code from "./dots.wgsl?raw";

const USAGE = { copyTo: 8, uniform: 64, storage: 128 };
const STYLE_BYTES = 80;
const FORMAT = "rgba8unorm";

export class GpuDots {
  private static readonly byDevice = new WeakMap<GPUDevice, GpuDots>();
  private readonly canvas = new OffscreenCanvas(1, 1);
  private readonly context = this.canvas.getContext("webgpu") as GPUCanvasContext;
  private readonly scatter: GPUComputePipeline;
  private readonly shade: GPURenderPipeline;
  private readonly style: GPUBuffer;
  private readonly ramp: GPUBuffer;
  private sums?: GPUBuffer;

  private constructor(private readonly device: GPUDevice) {
    const module = device.createShaderModule({ code });
    this.context.configure({ device, format: FORMAT, alphaMode: "premultiplied" });
    this.scatter = device.createComputePipeline({ layout: "auto", compute: { module } });
    this.shade = device.createRenderPipeline({
      layout: "auto",
      vertex: { module },
      fragment: { module, targets: [{ format: FORMAT }] },
    });
    this.style = device.createBuffer({ size: STYLE_BYTES, usage: USAGE.uniform | USAGE.copyTo });
    this.ramp = device.createBuffer({ size: 1024, usage: USAGE.storage | USAGE.copyTo });
  }

  static on(device: GPUDevice): GpuDots {
    const dots = GpuDots.byDevice.get(device) ?? new GpuDots(device);
    GpuDots.byDevice.set(device, dots);
    return dots;
  }

  draw(style: DotStyle, count: number, x: StateBuffer, y: StateBuffer, color?: StateBuffer): ImageBitmap {
    const { device, canvas } = this;
    const [width, height] = style.size;
    if (!this.sums || canvas.width !== width || canvas.height !== height) {
      [canvas.width, canvas.height] = style.size;
      this.sums?.destroy();
      this.sums = device.createBuffer({ size: 8 * width * height, usage: USAGE.storage | USAGE.copyTo });
    }
    const words = new Uint32Array(STYLE_BYTES / 4);
    const numbers = new Float32Array(words.buffer);
    const column = (at: number, { range }: Dimension, state?: StateBuffer): void => {
      words.set([(state?.offset ?? 0) / 4, (state?.stride ?? 0) / 4], at);
      numbers.set(range, at + 2);
    };
    column(0, style.x, x);
    column(4, style.y, y);
    column(8, style.color, color);
    words.set([width, height, count], 12);
    numbers.set([style.radius, style.exposure, DENSITY_SPAN], 15);
    device.queue.writeBuffer(this.style, 0, words);
    device.queue.writeBuffer(this.ramp, 0, rampTable(style.color.ramp, style.dark));

    const encoder = device.createCommandEncoder();
    encoder.clearBuffer(this.sums);
    const scattering = encoder.beginComputePass();
    scattering.setPipeline(this.scatter);
    scattering.setBindGroup(0, this.bind(this.scatter, { 0: this.style, 1: x.buffer, 2: this.sums }));
    scattering.dispatchWorkgroups(Math.ceil(count / 64));
    scattering.end();
    const view = this.context.getCurrentTexture().createView();
    const shading = encoder.beginRenderPass({ colorAttachments: [{ view, loadOp: "clear", storeOp: "store" }] });
    shading.setPipeline(this.shade);
    shading.setBindGroup(0, this.bind(this.shade, { 0: this.style, 3: this.sums, 4: this.ramp }));
    shading.draw(3);
    shading.end();
    device.queue.submit([encoder.finish()]);
    return canvas.transferToImageBitmap();
  }

  private bind(pipeline: GPUPipelineBase, buffers: Record<number, GPUBuffer>): GPUBindGroup {
    const entries = Object.entries(buffers).map(([at, buffer]) => ({ binding: Number(at), resource: { buffer } }));
    return this.device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
  }
}
