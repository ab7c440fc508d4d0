// A problem compiled for one backend and precision.
import type { Program } from "../driver/program.js";
import type { Gpu } from "../gpu/device.js";
import type { MemberBlock } from "../kernel/block.js";
import { runToEnd, type Executor } from "../kernel/executor.js";
import type { Precision } from "../kernel/precision.js";
import type { RunReport } from "./result.js";

export interface Engine {
  readonly program: Pick<Program, "shared" | "createBlock" | "writeInputs" | "elapsed" | "collect">;
  readonly executor: Executor;
  readonly facts: Pick<
    RunReport,
    "backend" | "adapter" | "precision" | "compensated" | "exactArithmetic" | "threads" | "stages" | "kernel"
  >;
}

export interface EngineOptions {
  readonly precision: Precision;
  /** Absent for the CPU. */
  readonly gpu?: Gpu;
  /** How many members it will run. */
  readonly members: number;
  /** Whether members may be paused at different times. */
  readonly reachVaries?: boolean;
}

/** Runs a block until no member has work left. */
export async function runBlock(
  { executor }: Engine,
  block: MemberBlock,
  shared: Float64Array,
  signal?: AbortSignal,
): Promise<MemberBlock> {
  const batch = await executor.load(block, shared);
  try {
    await runToEnd(batch, signal);
    return await batch.read();
  } finally {
    batch.dispose();
  }
}
