// Work against precision, for several methods on one study.
import type { Problem } from "../../driver/problem.js";
import { CODE } from "../../driver/status.js";
import { symbolsOf } from "../../formula/graph.js";
import { valueAt } from "../../kernel/block.js";
import type { Result, SolveOptions } from "../../run/result.js";
import { prepare, solve } from "../../run/solve.js";
import type { Study } from "../../study/types.js";
import { stiffnessOf } from "../check/stiffness.js";
import { prepareAnyMethod, startingMembers, studyOf } from "../sample.js";
import type { Accuracy } from "./accuracy.js";
import { checkSettings, keysOf, planRuns, type CheckedSettings, type ComparisonSettings } from "./plan.js";
import { computedReference, exactReference, largestOf, savedStates, type Reference } from "./reference.js";
import { timeOf } from "./timing.js";

export interface CompareOptions extends ComparisonSettings, Omit<SolveOptions, "onProgress"> {
  /** Called as each run is finished. */
  readonly onRun?: (run: ComparedRun, index: number, total: number) => void;
}

export interface ComparedRun extends Accuracy {
  readonly method: string;
  /** It has one of these two. */
  readonly step?: number;
  readonly tolerance?: number;
  /** The least time that integrating the members took, with nothing saved or observed. Absent if the run failed. */
  readonly milliseconds?: number;
  /** Accepted steps of a member, on average. */
  readonly steps: number;
  /** The largest relative change of `energy`, if the model defines one that does not depend on `t`. */
  readonly energyDrift?: number;
  /** The mean of each column that the method or an event adds, such as a hybrid's share of stable steps. */
  readonly observed: Readonly<Record<string, number>>;
}

export interface Comparison {
  /** The members that were run, by their place in the ensemble. */
  readonly members: readonly number[];
  /** How many times of each were compared, and which states. */
  readonly points: number;
  readonly states: readonly string[];
  /** The largest size of a true state. An error of this size leaves no right digit. */
  readonly scale: number;
  /** Absent with exact formulas. Errors near its `error` or below are not resolved. */
  readonly reference?: Reference["run"];
  readonly runs: readonly ComparedRun[];
  readonly warnings: readonly string[];
}

const [MEMBERS, POINTS] = [16, 1025];
/** Defaults shrink so that a run saves no more numbers than this. */
const SAVED_VALUES = 2 ** 22;
/** No formula can spell it, so it is none of the user's names. */
const DRIFT = "energy drift";

const mean = (column: Float64Array): number => column.reduce((total, x) => total + x) / column.length;

function saveOf({ source, model }: Problem, { points, members }: CheckedSettings): Study["save"] {
  const fitting = SAVED_VALUES / model.states.length / (members ?? 1);
  const count = points ?? Math.min(POINTS, 2 ** Math.max(0, Math.floor(Math.log2(fitting))) + 1);
  return (points === undefined && source.save) || { count };
}

/** Runs each method over steps or tolerances, on a sample of the study's members. */
export async function compareMethods(study: Study, options: CompareOptions): Promise<Comparison> {
  const { signal, device, directory, onRun, ...rest } = { ...options };
  const settings = checkSettings(rest);
  const running = { signal, device, directory };
  const whole = await prepareAnyMethod(study, running);
  const save = saveOf(whole, settings);
  const points = (save && "count" in save ? save.count : whole.saves?.count) as number;
  const fitting = Math.ceil(SAVED_VALUES / whole.model.states.length / points);
  const members = startingMembers(whole, settings.members ?? Math.min(MEMBERS, fitting));
  const { events, maxEvents, maxSteps, backend, precision, stages, compensated, threads = 1 } = study;
  const common: Study = { ...studyOf(whole, members), events, maxEvents, maxSteps, threads, verify: false };
  const problem = await prepare({ ...common, save }, running);

  let pilot: Promise<Result> | undefined;
  const tolerance = whole.tolerance ?? { relative: 1e-6, absolute: 1e-9 };
  const pilotRun = (): Promise<Result> => (pilot ??= solve({ ...common, save, tolerance, backend: "cpu" }, running));
  const plan = await planRuns(settings, whole, async () => {
    if (study.step !== undefined && study.tolerance === undefined) return valueAt(members.step, 0);
    const { steps, status } = await pilotRun();
    const lengths = steps.map((count, m) => valueAt(members.span, m) / (status[m] === CODE.ok ? count : NaN));
    const shortest = lengths.filter((length) => length > 0).sort()[0] ?? (valueAt(members.span, 0) || 1) / POINTS;
    return Number(shortest.toPrecision(1));
  });
  const studies = plan.map((each) => ({ ...common, backend, precision, stages, compensated, ...keysOf(each, whole) }));
  // A method that does not fit is refused before any work is done.
  for (const [i, each] of studies.entries()) if (plan[i].label !== plan[i - 1]?.label) await prepare(each, running);

  const reference = await (async (): Promise<Reference> => {
    if (settings.exact.size > 0) return exactReference(problem, settings.exact);
    const method = settings.reference ?? ((await stiffnessOf(problem, running))?.stiff ? "radau-9" : "dop853");
    const size = largestOf(savedStates(await pilotRun()).values()) || 1;
    const share = Math.min(1e-3 * Math.min(1, size), tolerance.absolute / tolerance.relative);
    return computedReference({ ...common, save }, method, share, running);
  })();
  const accuracyOf = (await import("./accuracy.js")).accuracyAgainst(reference.truth);
  const energy = problem.model.names.get("energy");
  const observe = energy && !symbolsOf([energy]).has("t") ? { [DRIFT]: { drift: "energy" } } : undefined;
  const warnings = new Set([...whole.warnings, ...reference.warnings]);
  const runs: ComparedRun[] = [];
  for (const [i, { label, step, tolerance: level }] of plan.entries()) {
    const result: Result = await solve({ ...studies[i], save, observe }, running);
    const accuracy = accuracyOf(result);
    for (const warning of result.run.warnings) if (!warning.includes(" members failed with ")) warnings.add(warning);
    const { [DRIFT]: drift, ...columns } = result.observed;
    const isNewKernel = !runs.some((run) => run.method === label && run.milliseconds && !run.step === !step);
    const run = {
      method: label,
      step,
      tolerance: level,
      milliseconds: accuracy.failure ? undefined : await timeOf(studies[i], isNewKernel, running),
      steps: mean(result.steps),
      ...accuracy,
      energyDrift:
        drift && !accuracy.failure ? largestOf([drift.filter((_, m) => result.status[m] <= CODE.stopped)]) : undefined,
      observed: Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, mean(column)])),
    };
    runs.push(run);
    onRun?.(run, i, plan.length);
  }
  const { count, states } = reference.truth;
  return {
    members: [...members.indices],
    points: count,
    states: [...states.keys()],
    scale: largestOf(states.values()),
    reference: reference.run,
    runs,
    warnings: [...warnings],
  };
}
