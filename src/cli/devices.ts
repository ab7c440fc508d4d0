import type { Command } from "commander";
import { DeviceError } from "../errors.js";
import { leaseGpu, type Gpu } from "../gpu/device.js";
import { selfTest } from "../gpu/self-test.js";
import { platform } from "../platform.js";
import { formatTable } from "./summary.js";

export function addDevices(program: Command): void {
  program
    .command("devices")
    .description("show what studies can run on, and test the GPU's arithmetic")
    .action(async () => {
      const gpu = await orReason(async () => {
        const lease = await leaseGpu(undefined, true);
        return describeGpu(lease.gpu).finally(lease.release);
      });
      console.log(
        formatTable([
          ["cpu", `WebAssembly SIMD on ${platform.cores()} threads: f64, f32`],
          ["gpu", gpu],
        ]),
      );
    });
}

async function orReason(describe: () => Promise<string>): Promise<string> {
  try {
    return await describe();
  } catch (error) {
    if (error instanceof DeviceError) return `none: ${error.message}`;
    throw error;
  }
}

async function describeGpu(gpu: Gpu): Promise<string> {
  await selfTest(gpu, "f32");
  const exact = await selfTest(gpu, "df64");
  const kind = gpu.adapter.software ? 'software, so only backend "gpu" takes it' : "hardware";
  return `${gpu.adapter.name} (${kind}): f32, df64; passes the self-test with ${exact} arithmetic`;
}
