// One run of a problem: compile, integrate, verify, and start over on the CPU if the GPU lets `auto` down.
import type { Problem } from "../driver/problem.js";
import { FAILURES, STATUSES, type Status } from "../driver/status.js";
import { DeviceError, formatCount } from "../errors.js";
import { compileEngine } from "./compile.js";
import { integrate } from "./integrate.js";
import type { Sink, SolveOptions, Summary, Verification } from "./result.js";
import { chooseTarget, cpuTarget, type Target } from "./target.js";
import { VerificationError, Verifier } from "./verify/verifier.js";

export interface RunOptions extends SolveOptions {
  /** When the caller began, by `performance.now()`. Reading the study counts as compiling. */
  readonly started: number;
}

export async function runProblem(problem: Problem, sink: Sink, options: RunOptions): Promise<Summary> {
  options.signal?.throwIfAborted();
  const target = await chooseTarget(problem, options.device);
  try {
    return await runOn(problem, target, sink, options);
  } catch (error) {
    if (!(error instanceof DeviceError) || problem.study.backend !== "auto") throw error;
    const cause = error.message.replace(/\.$/, "");
    const fallback = cpuTarget(problem, cause);
    const warnings = [`${cause}. All members were run on the CPU instead.`, ...fallback.warnings];
    const summary = await runOn(problem, { ...fallback, warnings }, sink, options);
    if (!(error instanceof VerificationError)) return summary;
    return {
      ...summary,
      verification: { ...error.verification, message: `${error.verification.message} These results are the CPU's.` },
    };
  } finally {
    target.lease?.release();
  }
}

async function runOn(problem: Problem, target: Target, sink: Sink, options: RunOptions): Promise<Summary> {
  const { study, ensemble } = problem;
  const gpu = target.lease?.gpu;
  const engine = await compileEngine(problem, { precision: target.precision, gpu, members: ensemble.size });
  const compiled = performance.now();
  const verifier = gpu && study.verify ? new Verifier(problem, engine, options.signal) : undefined;
  const counts = new Float64Array(STATUSES.length);
  let steps = 0;
  await verifier?.beforeRun();
  await sink.begin();
  await integrate(problem, engine, {
    ...options,
    drive: verifier?.drive,
    async deliver(first, part, block) {
      await verifier?.inspect(first, block);
      for (let i = 0; i < block.count; i++) {
        counts[part.status[i]]++;
        steps += part.steps[i];
      }
      await sink.write(first, part);
    },
  });

  const finished = performance.now();
  const verifyMs = verifier?.milliseconds ?? 0;
  const statuses = Object.fromEntries(
    STATUSES.flatMap((status, code) => (counts[code] > 0 ? [[status, counts[code]]] : [])),
  );
  const verification: Verification = verifier?.result ?? {
    verdict: "skipped",
    message: gpu ? "it was turned off." : "a CPU run needs no check.",
    members: [],
  };
  const sensitivity = verification.verdict === "sensitive" ? [verification.message] : [];
  return {
    shape: ensemble.axes.map((axis) => axis.count),
    axes: ensemble.axes,
    verification,
    run: {
      version: LIOUVILLE_VERSION,
      ...engine.facts,
      method: problem.method.name,
      members: ensemble.size,
      steps,
      statuses,
      timings: {
        compileMs: compiled - options.started,
        integrateMs: finished - compiled - verifyMs,
        verifyMs,
        totalMs: finished - options.started,
      },
      warnings: [...problem.warnings, ...target.warnings, ...failureWarnings(statuses, ensemble.size), ...sensitivity],
      reasons: { method: problem.methodReason, ...target.reasons },
      seed: study.seed,
      study: problem.source,
    },
  };
}

export function failureWarnings(statuses: Partial<Record<Status, number>>, members: number): string[] {
  return STATUSES.flatMap((status) => {
    const [count, cause] = [statuses[status], FAILURES[status]];
    return count && cause
      ? `${formatCount(count)} of ${formatCount(members)} members failed with ${status}: ${cause}.`
      : [];
  });
}
