// A study compiled for its backend, and what can be said of it before it runs.
import type { Problem } from "../driver/problem.js";
import { DeviceError } from "../errors.js";
import { valueAt } from "../kernel/block.js";
import type { Axis } from "../study/ensemble.js";
import { Members } from "../study/members.js";
import { compileEngine } from "./compile.js";
import type { Engine } from "./engine.js";
import type { RunReport } from "./result.js";
import { chooseTarget, cpuTarget, type Target } from "./target.js";

/** How a study will run. docs/live.md is the reference. */
export interface Plan<State extends string = string, Observed extends string = string> extends Pick<
  RunReport,
  "backend" | "adapter" | "precision" | "threads" | "method" | "members" | "warnings" | "reasons"
> {
  readonly axes: readonly Axis[];
  readonly states: readonly State[];
  /** The columns of the study's observables and events. */
  readonly observed: readonly Observed[];
  /** The states and parameters that differ by member. */
  readonly varied: readonly string[];
  /** The value of each parameter that all members share. */
  readonly parameters: Readonly<Record<string, number>>;
  /** The start and the end of the first member. */
  readonly time: readonly [start: number, end: number];
  /** The first member's step, where that is fixed. */
  readonly step?: number;
  /** The memory that each member of a live ensemble takes. */
  readonly memberBytes: number;
}

/** @internal */
export interface Compiled {
  readonly problem: Problem;
  /** Its lease is the caller's to release. */
  readonly target: Target;
  readonly engine: Engine;
}

/** @internal */
export async function compileProblem(problem: Problem, device?: GPUDevice): Promise<Compiled> {
  const compileFor = async (target: Target): Promise<Compiled> => {
    const options = { precision: target.precision, gpu: target.lease?.gpu, members: problem.ensemble.size };
    return { problem, target, engine: await compileEngine(problem, options) };
  };
  const target = await chooseTarget(problem, device);
  try {
    return await compileFor(target);
  } catch (error) {
    target.lease?.release();
    if (!(error instanceof DeviceError) || problem.study.backend !== "auto") throw error;
    return compileFor(cpuTarget(problem, error.message));
  }
}

/** @internal */
export function planOf<State extends string, Observed extends string>(compiled: Compiled): Plan<State, Observed> {
  const { problem, target, engine } = compiled;
  const { ensemble, model } = problem;
  const { backend, adapter, precision, threads } = engine.facts;
  const first = Members.range(ensemble, problem.timing, 0, 1);
  const varied = new Set(ensemble.varied);
  const shared = model.parameters.filter((name) => !varied.has(name));
  return {
    backend,
    adapter,
    precision,
    threads,
    method: problem.method.name,
    members: ensemble.size,
    warnings: [...problem.warnings, ...target.warnings],
    reasons: { method: problem.methodReason, ...target.reasons },
    axes: ensemble.axes,
    states: model.outputs as State[],
    observed: problem.observables.flatMap(({ columns }) => columns) as Observed[],
    varied: ensemble.varied,
    parameters: Object.fromEntries(shared.map((name) => [name, valueAt(first.value(name), 0)])),
    time: [valueAt(first.start, 0), valueAt(first.end, 0)],
    step: problem.tolerance ? undefined : valueAt(first.step, 0),
    memberBytes: engine.program.createBlock(first).data.byteLength,
  };
}
