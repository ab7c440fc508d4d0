// A problem compiled for one backend and precision.
import { compileForCpu } from "../cpu/executor.js";
import type { Problem } from "../driver/problem.js";
import { Program } from "../driver/program.js";
import type { Gpu } from "../gpu/device.js";
import { GpuExecutor } from "../gpu/executor.js";
import { selfTest } from "../gpu/self-test.js";
import type { MemberBlock } from "../kernel/block.js";
import { runToEnd, type Executor } from "../kernel/executor.js";
import type { Precision } from "../kernel/precision.js";
import { platform } from "../platform.js";
import type { RunReport } from "./result.js";

export interface Engine {
  readonly program: Pick<Program, "shared" | "createBlock" | "writeInputs" | "elapsed" | "collect">;
  readonly executor: Executor;
  readonly facts: Pick<RunReport, "backend" | "adapter" | "precision" | "compensated" | "exactArithmetic" | "threads">;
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

export async function compileEngine(
  problem: Problem,
  { precision, gpu, members, reachVaries }: EngineOptions,
): Promise<Engine> {
  const compensated = problem.study.compensated ?? precision === "f32";
  const program = new Program(problem, { precision, compensated, reachVaries });
  if (gpu) {
    const exact = await selfTest(gpu, precision);
    const executor = await GpuExecutor.compile(gpu, program.kernel, exact);
    const exactArithmetic = precision === "df64" ? exact : undefined;
    return {
      program,
      executor,
      facts: { backend: "gpu", adapter: gpu.adapter.name, precision, compensated, exactArithmetic },
    };
  }
  const threads = problem.study.threads ?? platform.cores();
  const executor = await compileForCpu(program.kernel, { members, threads, groups: interleaving(problem) });
  return { program, executor, facts: { backend: "cpu", adapter: "WebAssembly SIMD", precision, compensated, threads } };
}

/** A small system is bound by latency, which independent vectors hide. A large one needs the registers itself. */
function interleaving({ model }: Problem): number {
  if (process.env.G) return Number(process.env.G);
  return model.states.length <= 4 ? 3 : model.states.length <= 8 ? 2 : 1;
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
