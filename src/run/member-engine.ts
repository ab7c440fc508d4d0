// Compiles the kernel that gives each member a lane or an invocation.
import { compileForCpu } from "../cpu/executor.js";
import type { Problem } from "../driver/problem.js";
import { Program } from "../driver/program.js";
import { costOf } from "../formula/emit.js";
import type { Gpu } from "../gpu/device.js";
import { GpuExecutor } from "../gpu/executor.js";
import { NoTeams } from "../gpu/print-team.js";
import { selfTest } from "../gpu/self-test.js";
import type { Executor } from "../kernel/executor.js";
import type { Precision } from "../kernel/precision.js";
import { isSplitting } from "../methods/splitting/index.js";
import { platform } from "../platform.js";
import type { Engine, EngineOptions } from "./engine.js";
import { Relay } from "./relay.js";

/** More members than this keep a GPU busy with one invocation each. */
const MOST_CONCURRENT_MEMBERS = 2048;
/** The work of one stage, in additions, below which barriers cost more than they save. */
const LEAST_CONCURRENT_WORK = 200;

export async function compileMemberEngine(problem: Problem, options: EngineOptions): Promise<Engine> {
  const first = await compileKernel(problem, options);
  const { complete } = problem.method;
  if (!complete) return first;
  const compileSecond = (): Promise<Engine> => compileKernel({ ...problem, method: complete }, options, first.executor);
  return { ...first, executor: new Relay(problem, first.executor, compileSecond) };
}

async function compileKernel(
  problem: Problem,
  { precision, gpu, members, reachVaries }: EngineOptions,
  beside?: Executor,
): Promise<Engine> {
  const { study, method } = problem;
  const compensated = study.compensated ?? precision === "f32";
  const build = (concurrent: boolean): Program =>
    new Program(problem, { precision, compensated, reachVaries, concurrent });
  const factsOf = ({ kernel }: Program): Pick<Engine["facts"], "precision" | "compensated" | "stages"> => ({
    precision,
    compensated,
    stages: kernel.concurrent ? "concurrent" : method.hasConcurrentStages ? "serial" : undefined,
  });
  if (!gpu) {
    const [program, threads] = [build(false), study.threads ?? platform.cores()];
    const isEven = !problem.tolerance && !problem.timingVaries && !problem.events;
    const executor = await compileForCpu(program.kernel, {
      members,
      threads,
      groups: interleaving(problem),
      isEven,
      beside,
    });
    return { program, executor, facts: { backend: "cpu", adapter: "WebAssembly SIMD", ...factsOf(program), threads } };
  }

  const exact = await selfTest(gpu, precision);
  const compile = async (program: Program): Promise<Engine> => ({
    program,
    executor: await GpuExecutor.compile(gpu, program.kernel, exact),
    facts: {
      backend: "gpu",
      adapter: gpu.adapter.name,
      ...factsOf(program),
      exactArithmetic: precision === "df64" ? exact : undefined,
    },
  });
  if (study.stages !== "auto") return compile(build(study.stages === "concurrent"));
  return compile(build(gainsFromTeams(problem, gpu, precision))).catch((error: unknown) => {
    if (error instanceof NoTeams) return compile(build(false));
    throw error;
  });
}

/** Teams pay where invocations would otherwise stand idle. A software adapter has none to spare. */
function gainsFromTeams({ method, model, ensemble }: Problem, gpu: Gpu, precision: Precision): boolean {
  if (!method.hasConcurrentStages || method.evaluations < 2 || gpu.adapter.software) return false;
  const work = costOf(model.rates) * (precision === "df64" ? 10 : 1);
  return ensemble.size <= MOST_CONCURRENT_MEMBERS && work >= LEAST_CONCURRENT_WORK;
}

/** A small system is bound by latency, which independent vectors hide. A large one needs the registers itself. */
function interleaving({ model, tangents, tolerance, method }: Problem): number {
  const size = (tangents?.model ?? model).states.length;
  if (method.stiff || method.hasConcurrentStages) return size <= 4 ? 2 : 1;
  // Kicks and drifts keep no stages, which leaves registers for one more vector.
  if (!tolerance && size <= (isSplitting(method) ? 4 : 2)) return 4;
  return size <= 4 ? 3 : size <= 8 ? 2 : 1;
}
