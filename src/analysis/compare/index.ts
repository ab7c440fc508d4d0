// Work against precision, for several methods on one study.
import type { Problem } from "../../driver/problem.js";
import { CODE, FAILURES } from "../../driver/status.js";
import { StudyError } from "../../errors.js";
import { symbolsOf } from "../../formula/graph.js";
import { valueAt } from "../../kernel/block.js";
import type { Model } from "../../model/model.js";
import type { Result, SolveOptions } from "../../run/result.js";
import type { Study } from "../../study/types.js";
import { stiffnessOf } from "../check/stiffness.js";
import { hasManyBodies, IN_F64, prepareAnyMethod, Sample, stateCount } from "../sample.js";
import type { Accuracy } from "./accuracy.js";
import {
  adapts,
  checkSettings,
  keysOf,
  planRuns,
  type CheckedSettings,
  type ComparisonSettings,
  type Setting,
} from "./plan.js";
import {
  computedReference,
  exactReference,
  largestOf,
  savedStates,
  tightTolerances,
  type Reference,
} from "./reference.js";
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
  /** The time for each member, in a full batch with nothing saved or observed. Absent if the run failed. */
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

/** A run's `failure` says the same. */
const reportsFailure = (warning: string): boolean => Object.values(FAILURES).some((cause) => warning.includes(cause));

/** Whether the model has an energy of its states, and not of time. */
function hasEnergy({ names, parameters }: Model): boolean {
  const energy = names.get("energy");
  const used = [...symbolsOf(energy ? [energy] : [])];
  return !used.includes("t") && used.some((name) => !parameters.includes(name));
}

/** The times to compare at, and as many members as the memory for their states allows. */
function sizeOf(whole: Problem, { points, members }: CheckedSettings): { save: Study["save"]; wanted: number } {
  const room = SAVED_VALUES / stateCount(whole.model);
  const own = points === undefined ? whole.saves : undefined;
  const count =
    points ?? own?.count ?? Math.min(POINTS, 2 ** Math.floor(Math.log2(Math.max(1, room / (members ?? 1)))) + 1);
  return { save: own ? whole.source.save : { count }, wanted: members ?? Math.min(MEMBERS, Math.ceil(room / count)) };
}

/** The study's fixed step, or else a round one near the mean step of an adaptive run. */
async function typicalStep({ whole, members }: Sample, pilot: () => Promise<Result>): Promise<number> {
  if (!whole.tolerance) return valueAt(members.step, 0);
  const { steps, status } = await pilot();
  const lengths = steps.map((count, m) => valueAt(members.span, m) / (status[m] === CODE.ok ? count : NaN));
  const shortest = lengths.filter((length) => length > 0).sort()[0] ?? (valueAt(members.span, 0) || 1) / POINTS;
  return Number(shortest.toPrecision(1));
}

async function referenceFor(
  sample: Sample,
  { exact, reference }: CheckedSettings,
  plan: readonly Setting[],
  save: Study["save"],
  pilot: () => Promise<Result>,
): Promise<Reference> {
  if (exact.size > 0) return exactReference(await sample.prepare({ save, ...keysOf(plan[0], sample.whole) }), exact);
  const { whole, options } = sample;
  const usual = hasManyBodies(whole.model) ? "blanes-moan-rkn-6" : "dop853";
  const method = reference ?? ((await stiffnessOf(whole, options))?.stiff ? "radau-9" : usual);
  if (!adapts(method)) {
    const step = Math.min(...plan.map((setting) => setting.step ?? Infinity));
    if (step < Infinity) return computedReference(sample, { save, method }, [{ step: step / 2 }, { step }]);
    throw new StudyError("with tolerances alone, it needs a method that adapts its step.", { path: "reference" });
  }
  const { relative, absolute } = whole.tolerance ?? { relative: 1, absolute: 1 };
  const size = largestOf(savedStates(await pilot()).values()) || 1;
  const absoluteShare = Math.min(1e-3 * Math.min(1, size), absolute / relative);
  return computedReference(sample, { save, method }, tightTolerances(absoluteShare));
}

function observationsOf({ observed, status }: Result): Pick<ComparedRun, "energyDrift" | "observed"> {
  const { [DRIFT]: drift, ...columns } = observed;
  const ofSound = (column: Float64Array): Float64Array => column.filter((_, m) => status[m] <= CODE.stopped);
  return {
    energyDrift: drift && ofSound(drift).reduce((most, x) => Math.max(most, x), 0),
    observed: Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, mean(ofSound(column))])),
  };
}

/** Runs each method over steps or tolerances, on a sample of the study's members. */
export async function compareMethods(study: Study, options: CompareOptions): Promise<Comparison> {
  const { signal, device, directory, onRun, ...rest } = { ...options };
  const settings = checkSettings(rest);
  const whole = await prepareAnyMethod(study, { directory });
  const { save, wanted } = sizeOf(whole, settings);
  const sample = new Sample(whole, wanted, { signal, device, directory });
  let piloted: Promise<Result> | undefined;
  const pilot = (): Promise<Result> => (piloted ??= sample.solve({ ...IN_F64, save, tolerance: whole.tolerance }));
  const plan = await planRuns(settings, whole, () => typicalStep(sample, pilot));
  const changes = plan.map((setting) => ({ threads: study.threads ?? 1, ...keysOf(setting, whole) }));
  // A method that does not fit is refused before the long work starts.
  for (const [i, each] of changes.entries()) if (plan[i].label !== plan[i - 1]?.label) await sample.prepare(each);

  const reference = await referenceFor(sample, settings, plan, save, pilot);
  const accuracyOf = (await import("./accuracy.js")).accuracyAgainst(reference.truth);
  const observe = hasEnergy(whole.model) ? { [DRIFT]: { drift: "energy" } } : undefined;
  const warnings = new Set([...whole.warnings, ...reference.warnings]);
  const runs: ComparedRun[] = [];
  const timed = new Set<string>();
  for (const [i, { label: method, step, tolerance }] of plan.entries()) {
    const result = await sample.solve({ ...changes[i], save, observe });
    for (const warning of result.run.warnings) if (!reportsFailure(warning)) warnings.add(warning);
    const run = { method, step, tolerance, steps: mean(result.steps), ...accuracyOf(result), observed: {} };
    if (run.failure) runs.push(run);
    else {
      const kernel = [method, result.run.method, step === undefined].join();
      const milliseconds = await timeOf(await sample.prepare(changes[i]), !timed.has(kernel), sample.options);
      timed.add(kernel);
      runs.push({ ...run, milliseconds, ...observationsOf(result) });
    }
    onRun?.(runs[i], i, plan.length);
  }
  const { count, states } = reference.truth;
  return {
    members: [...sample.members.indices],
    points: count,
    states: [...states.keys()],
    scale: largestOf(states.values()),
    reference: reference.run,
    runs,
    warnings: [...warnings],
  };
}
