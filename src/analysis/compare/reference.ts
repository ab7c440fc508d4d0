// The truth that methods are measured against: exact formulas, or a tight run in f64.
import type { Saved } from "../../driver/outcome.js";
import type { Problem } from "../../driver/problem.js";
import { CODE, STATUSES } from "../../driver/status.js";
import { didYouMean, quote, RunError, StudyError } from "../../errors.js";
import { symbolsOf, type Expr } from "../../formula/graph.js";
import { evaluate } from "../../formula/evaluate.js";
import { parseFormula } from "../../formula/parse.js";
import { expand, valueAt } from "../../kernel/block.js";
import type { Tolerance } from "../../methods/choose.js";
import type { Result } from "../../run/result.js";
import { Members } from "../../study/members.js";
import type { Formula, Study } from "../../study/types.js";
import { IN_F64, type Sample } from "../sample.js";

/** Laid out as a result's saved states are. NaN where there is nothing to compare. */
export interface Truth {
  readonly count: number;
  readonly t: Float64Array;
  readonly states: ReadonlyMap<string, Float64Array>;
}

export interface Reference {
  readonly truth: Truth;
  /** Absent for exact formulas. */
  readonly run?: {
    readonly method: string;
    readonly tolerance?: number;
    readonly step?: number;
    readonly error: number;
  };
  readonly warnings: readonly string[];
}

const TOLERANCE = 2e-14;

export function largestOf(columns: Iterable<Float64Array>): number {
  let largest = 0;
  for (const column of columns) for (const x of column) if (Math.abs(x) > largest) largest = Math.abs(x);
  return largest;
}

function parseExact({ model }: Problem, exact: ReadonlyMap<string, Formula>): [Expr[], Map<string, string>] {
  const { graph, states } = model;
  const starts = new Map(states.map((name) => [`${name}_0`, name] as const).filter(([key]) => !model.names.has(key)));
  const names = new Map([...model.names, ...[...starts.keys()].map((key) => [key, graph.symbol(key)] as const)]);
  const refuse = (name: string): string | undefined => {
    const used = symbolsOf([names.get(name) ?? graph.number(0)]);
    const state = states.find((candidate) => used.has(candidate));
    return state && `an exact solution cannot use the state ${quote(state)}. Its initial value is ${state}_0.`;
  };
  const formulas = [...exact].map(([name, formula]) => {
    if (states.includes(name)) return parseFormula(formula, `exact.${name}`, { graph, names, refuse });
    throw new StudyError(`${quote(name)} is not a state.${didYouMean(name, states)}`, { path: "exact" });
  });
  return [formulas, starts];
}

export function exactReference(problem: Problem, exact: ReadonlyMap<string, Formula>): Reference {
  const { ensemble, timing } = problem;
  const saves = problem.saves as NonNullable<Problem["saves"]>;
  const { count } = saves;
  const [formulas, starts] = parseExact(problem, exact);
  const members = Members.range(ensemble, timing, 0, ensemble.size);
  const [t, ...columns] = [0, ...formulas].map(() => new Float64Array(members.count * count));
  const names = [...exact.keys()];
  const warnings = new Set<string>();
  for (let slot = 0; slot < count; slot++) {
    const time = saves.time(members, slot);
    for (let m = 0; m < members.count; m++) t[m * count + slot] = valueAt(time, m);
  }
  for (let m = 0; m < members.count; m++) {
    const times = t.subarray(m * count, (m + 1) * count);
    const startOf = (name: string): number => valueAt(members.value(starts.get(name) ?? name), m);
    const atStart = evaluate(formulas, startOf);
    evaluate(formulas, (name) => (name === "t" ? times : startOf(name))).forEach((column, i) => {
      const values = expand(column, count);
      const gap = times.find((time, slot) => !Number.isNaN(time) && !Number.isFinite(values[slot]));
      if (gap !== undefined) throw new StudyError(`it is not finite at t = ${gap}.`, { path: `exact.${names[i]}` });
      const [given, start] = [valueAt(atStart[i], 0), startOf(names[i])];
      if (Math.abs(given - start) > 1e-9 * largestOf([values]))
        warnings.add(`the exact formula for ${quote(names[i])} does not start at its initial value.`);
      columns[i].set(
        values.map((x, slot) => (Number.isNaN(times[slot]) ? NaN : x)),
        m * count,
      );
    });
  }
  return { truth: { count, t, states: new Map(names.map((name, i) => [name, columns[i]])) }, warnings: [...warnings] };
}

/** Every state's saved values, also those that a large system of bodies keeps apart. */
export function savedStates({ saved, bodies }: Result): Map<string, Float64Array> {
  const states = new Map(Object.entries((saved as Saved).states));
  const names = bodies?.names ?? [];
  for (const [component, values] of Object.entries(bodies?.saved ?? {})) {
    const column = (body: number): Float64Array => (saved as Saved).t.map((_, i) => values[i * names.length + body]);
    names.forEach((name, body) => states.set(`${name}_${component}`, column(body)));
  }
  return states;
}

/** A reference's step or tolerance, and a coarser one that shows how far it can be trusted. */
export type Levels = readonly [tight: Level, loose: Level];
type Level = { readonly step?: number; readonly tolerance?: Tolerance };

/** `absoluteShare` is the absolute tolerance over the relative one. */
export function tightTolerances(absoluteShare: number): Levels {
  const level = (relative: number): Level => ({ tolerance: { relative, absolute: relative * absoluteShare } });
  return [level(TOLERANCE), level(8 * TOLERANCE)];
}

export async function computedReference(sample: Sample, changes: Partial<Study>, levels: Levels): Promise<Reference> {
  const run = (level: Level): Promise<Result> => sample.solve({ ...changes, ...IN_F64, ...level });
  const [tight, loose] = [await run(levels[0]), await run(levels[1])];
  const { count, t } = tight.saved as Saved;
  const [states, others] = [savedStates(tight), savedStates(loose)];
  const failed = [...tight.status.keys()].filter((m) => tight.status[m] > CODE.stopped);
  const cause = failed.length > 0 && `${STATUSES[tight.status[failed[0]]]} at t = ${tight.t[failed[0]]}`;
  if (failed.length === tight.status.length) {
    const remedy = "Shorten the time, give exact formulas, or choose another method for the reference";
    throw new RunError(`the reference (${tight.run.method}) failed with ${cause}. ${remedy}.`);
  }
  for (const m of failed) for (const column of states.values()) column.fill(NaN, m * count, (m + 1) * count);
  const error = largestOf(
    [...states].map(([name, column]) => column.map((x, i) => x - (others.get(name) as Float64Array)[i])),
  );
  const warnings = [
    cause &&
      `the reference failed for ${failed.length} of ${tight.status.length} members, which are left out: ${cause}.`,
    error > 1e-3 * largestOf(states.values()) &&
      "the reference itself has few right digits: the motion may be chaotic. Shorten the time, or go by energy and spectrum.",
  ].filter((warning) => warning !== false);
  return {
    truth: { count, t, states },
    run: { method: tight.run.method, step: levels[0].step, tolerance: levels[0].tolerance?.relative, error },
    warnings,
  };
}
