// Compiles a compact system of bodies for one backend and precision.
import type { Problem } from "../driver/problem.js";
import { formatCount, StudyError } from "../errors.js";
import { selfTest } from "../gpu/self-test.js";
import type { Executor } from "../kernel/executor.js";
import { platform } from "../platform.js";
import type { Engine, EngineOptions } from "./engine.js";
import { BodyBatch } from "../bodies/batch.js";
import { compileCpuMovers } from "../bodies/cpu-mover.js";
import { compileGpuMovers } from "../bodies/gpu-mover.js";
import { printBodyShader } from "../bodies/gpu-shader.js";
import { BodyProgram } from "../bodies/program.js";
import { BodyVerifier } from "./verify/bodies.js";

/** The bodies up to which one workgroup is the choice, and up to which it can finish a sweep in a short dispatch. */
const [WORKGROUP_BODIES, MOST_WORKGROUP_BODIES] = [512, 1024];
const BATCH_NUMBERS = 2 ** 23;

export async function compileBodyEngine(problem: Problem, { precision, gpu }: EngineOptions): Promise<Engine> {
  const { study } = problem;
  const compensated = study.compensated ?? precision === "f32";
  const program = new BodyProgram(problem, precision, compensated);
  const { plan, ledger } = program;
  if (study.kernel === "workgroup" && plan.count > MOST_WORKGROUP_BODIES) {
    const reason = `"workgroup" holds at most ${formatCount(MOST_WORKGROUP_BODIES)} bodies, and there are ${formatCount(plan.count)}.`;
    throw new StudyError(`${reason} Leave this key out.`, { path: "kernel" });
  }
  const tiled = study.kernel === "auto" ? plan.count > WORKGROUP_BODIES : study.kernel === "tiled";
  const threads = study.threads ?? platform.cores();
  const exact = gpu && (await selfTest(gpu, precision));
  const movers = await (gpu && exact
    ? compileGpuMovers(gpu, plan, precision, printBodyShader(plan, precision, exact, tiled))
    : compileCpuMovers(plan, precision, threads, study.kernel === "tiled"));

  let verifier: BodyVerifier | undefined;
  const executor: Executor = {
    // A batch uses all the threads by itself.
    concurrency: 1,
    batchSize: Math.max(1, Math.min(movers.batchSize, Math.floor(BATCH_NUMBERS / ledger.layout.rows))),
    async load(block, shared) {
      const logs = Array.from({ length: block.count }, (_, member) => ledger.log(block, member));
      const mover = await movers.load(logs.map((_, member) => program.bodiesOf(block, member)));
      return new BodyBatch(program, logs, mover, movers.mostSteps(block.count), shared, verifier?.audit(block.count));
    },
  };
  const common = { precision, compensated, kernel: tiled ? "tiled" : "workgroup" } as const;
  const facts: Engine["facts"] = gpu
    ? {
        ...common,
        backend: "gpu",
        adapter: gpu.adapter.name,
        exactArithmetic: precision === "df64" ? exact : undefined,
      }
    : { ...common, backend: "cpu", adapter: "WebAssembly SIMD", threads };
  const onCpu = (): Promise<Engine> =>
    compileBodyEngine(
      { ...problem, study: { ...study, compensated: false, threads: 1, kernel: "auto" } },
      { precision: "f64", members: 1 },
    );
  return {
    program,
    executor,
    facts,
    verifier: (signal) => (verifier = new BodyVerifier(program, facts.adapter, onCpu, signal)),
    bodyBuffer: (batch, name) => (batch as BodyBatch).mover.locate?.(plan.rows.indexOf(name)),
  };
}
