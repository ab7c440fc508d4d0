// Compiles the kernel that gives each member a lane or an invocation.
import { compileForCpu } from "../cpu/executor.js";
import type { Problem } from "../driver/problem.js";
import { Program } from "../driver/program.js";
import { GpuExecutor } from "../gpu/executor.js";
import { selfTest } from "../gpu/self-test.js";
import { platform } from "../platform.js";
import type { Engine, EngineOptions } from "./engine.js";

export async function compileMemberEngine(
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
function interleaving({ model, tolerance }: Problem): number {
  return model.states.length <= 4 ? (tolerance ? 3 : 4) : model.states.length <= 8 ? 2 : 1;
}
