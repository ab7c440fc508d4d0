// A study made ready to run: everything is parsed, checked and chosen, but for where it runs.
import { bodyDemands } from "./body-demands.js";
import { formatCount, quote, StudyError } from "../errors.js";
import { symbolsOf, type Expr } from "../formula/graph.js";
import { parseFormula } from "../formula/parse.js";
import { valueAt } from "../kernel/block.js";
import { LIMITS } from "../limits.js";
import { chooseMethod, type Tolerance } from "../methods/choose.js";
import type { Method } from "../methods/method.js";
import { buildModel } from "../model/build.js";
import type { Model } from "../model/model.js";
import { planStatistics, type StatisticsPlan } from "../study/statistics.js";
import { Ensemble } from "../study/ensemble.js";
import { Members, type Timing } from "../study/members.js";
import { chooseSample } from "../study/sample.js";
import { checkStudy, type CheckedStudy } from "../study/schema.js";
import { loadTable, type SheetReader } from "../study/table.js";
import type { Study } from "../study/types.js";
import { planEvents, type EventPlan } from "./events/plan.js";
import type { Observable } from "./observers/observer.js";
import { readObservables } from "./observers/registry.js";
import { planSaves, type SavePlan } from "./save-plan.js";
import { countSteps } from "./step-plan.js";
import { planTangents, type TangentPlan } from "./tangents/plan.js";

export interface Problem {
  readonly source: Study;
  readonly study: CheckedStudy;
  readonly model: Model;
  readonly ensemble: Ensemble;
  readonly timing: Timing;
  /** Whether the start, the end or the step differs by member. */
  readonly timingVaries: boolean;
  /** Absent when the step is fixed. */
  readonly tolerance?: Tolerance;
  readonly method: Method;
  /** Why `auto` chose the method. */
  readonly methodReason?: string;
  readonly saves?: SavePlan;
  readonly statistics?: StatisticsPlan;
  readonly observables: readonly Observable[];
  /** Absent when the study has no events. */
  readonly events?: EventPlan;
  /** Absent when no observable needs variational equations. */
  readonly tangents?: TangentPlan;
  readonly warnings: readonly string[];
}

export async function prepareProblem(source: Study, readSheet: SheetReader): Promise<Problem> {
  const study = checkStudy(source);
  const warnings: string[] = [];
  const model = await buildModel(study.model, readSheet, warnings, await bodyDemands(study, readSheet));
  const table = await loadTable(
    study.table,
    [...model.states, ...model.parameters, ...(model.initials ?? [])],
    readSheet,
    warnings,
  );
  const [start, end] = study.time.map((formula, i) => parameterFormula(formula, `time[${i}]`, model));
  const step = study.step === undefined ? undefined : parameterFormula(study.step, "step", model);
  const timing = { start, end, step };
  const ensemble = new Ensemble(study, table, model, start);
  const first = Members.range(ensemble, timing, 0, 1);
  const tolerance = readTolerance(study);
  checkTiming(first, timing, ensemble, tolerance === undefined);

  const members = Members.of(ensemble, timing, chooseSample(ensemble.size, 5, 0));
  const situation = { model, tolerance, toleranceGiven: study.tolerance !== undefined, members };
  const choice = chooseMethod(study.method, situation);
  const saves = study.save && planSaves(study.save, ensemble, timing, model.states.length);
  const readAfter = (formula: string | number, path: string): Expr =>
    checkAfter(parameterFormula(formula, path, model), path, first, timing, ensemble);
  const events = planEvents(study, model, ensemble.size, readAfter);
  const observables = readObservables(study.observe, model, events, readAfter);
  return {
    source,
    study,
    model,
    ensemble,
    timing,
    timingVaries: [start, end, step ?? start].some((formula) => ensemble.varies(formula)),
    tolerance,
    method: choice.method,
    methodReason: choice.reason,
    saves,
    statistics: planStatistics(study.statistics, model.outputs, saves?.count),
    observables,
    events,
    tangents: planTangents({ model, ensemble, timing, observables, events }, members),
    warnings: [...warnings, ...choice.warnings],
  };
}

/** A formula that may use parameters, but neither time nor states. */
function parameterFormula(formula: string | number, path: string, model: Model): Expr {
  const refuse = (name: string): string | undefined => {
    const meaning = model.names.get(name);
    const moves = meaning && [...symbolsOf([meaning])].some((symbol) => !model.parameters.includes(symbol));
    return moves ? `only parameters can be used here, and ${quote(name)} changes during the run.` : undefined;
  };
  return parseFormula(formula, path, { ...model, refuse });
}

/** Refuses an `after` that leaves no member any time. */
function checkAfter(after: Expr, path: string, first: Members, timing: Timing, ensemble: Ensemble): Expr {
  if ([after, timing.start, timing.end].some((formula) => ensemble.varies(formula))) return after;
  const [time, start, end] = [...first.evaluate([after]), first.start, first.end].map((column) => valueAt(column, 0));
  if (time === start || (end < start ? time > end : time < end)) return after;
  const reason = `${time} is not before the end: the run goes from ${start} to ${end}.`;
  throw new StudyError(`${reason} Give the time at which to begin watching.`, { path });
}

function readTolerance({ tolerance, step }: CheckedStudy): Tolerance | undefined {
  if (tolerance === undefined && step !== undefined) return undefined;
  const given = typeof tolerance === "number" ? { relative: tolerance, absolute: tolerance } : tolerance;
  const { relative = 1e-6, absolute = 1e-9 } = given ?? {};
  if (relative + absolute === 0) throw new StudyError("the tolerance must be above 0.", { path: "tolerance" });
  if (relative >= 1)
    throw new StudyError(`a relative tolerance must be below 1, but it is ${relative}.`, { path: "tolerance" });
  return { relative, absolute };
}

/** Refuses a time or a step that is wrong for every member. One that is wrong for some gives those a status. */
function checkTiming(first: Members, { start, end, step }: Timing, ensemble: Ensemble, fixed: boolean): void {
  const [from, to, h] = [first.start, first.end, first.step].map((column) => valueAt(column, 0));
  const sameSpan = !ensemble.varies(start) && !ensemble.varies(end);
  if (sameSpan && !Number.isFinite(to - from)) {
    throw new StudyError(`the span from ${from} to ${to} is not finite.`, { path: "time" });
  }
  if (!step || ensemble.varies(step)) return;
  if (!(h > 0 && Number.isFinite(h))) {
    const hint = h < 0 ? " To run backwards, put the end before the start." : "";
    throw new StudyError(`the step must be positive and finite, but it is ${h}.${hint}`, { path: "step" });
  }
  const steps = countSteps(Math.abs(to - from), h, from);
  if (sameSpan && fixed && steps > LIMITS.steps) {
    const reason = `this makes ${formatCount(steps)} steps; the limit is ${formatCount(LIMITS.steps)}.`;
    throw new StudyError(`${reason} Use a longer step or a shorter time.`, { path: "step" });
  }
}
