import { platform } from "../../src/platform.js";
import "../../src/node.js";

/**
 * A real device of the test's own.
 * `rewrite` changes each shader's source, as a faulty compiler would. `asHardware` makes `auto` willing to take it.
 */
async function openDevice({ rewrite, asHardware } = {}) {
  const adapter = await platform.requestAdapter({ allowSoftware: true });
  if (typeof adapter === "string") throw new Error(`the tests need a WebGPU adapter: ${adapter}`);
  const device = await adapter.requestDevice({ requiredLimits: { maxBufferSize: adapter.limits.maxBufferSize } });
  const compile = device.createShaderModule.bind(device);
  if (rewrite) device.createShaderModule = ({ code }) => compile({ code: rewrite(code) });
  if (asHardware) Object.defineProperty(device, "adapterInfo", { value: { vendor: "test", isFallbackAdapter: false } });
  return device;
}

export async function withDevice(options, use) {
  const device = await openDevice(options);
  try {
    return await use(device);
  } finally {
    device.destroy();
  }
}

/** What a reassociating compiler makes of the floating-point two-sum: its error term is 0. */
export function breakTwoSum(code) {
  return code.replace("(a - (sum - b_part)) + (b - b_part)", "0.0").replace("b - (sum - a)", "0.0");
}
