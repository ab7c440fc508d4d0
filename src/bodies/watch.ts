// The observables and events of a compact system. The host works them out from each step's measurement.
import type { EventRule } from "../driver/events/plan.js";
import type { Problem } from "../driver/problem.js";
import type { Expr } from "../formula/graph.js";
import { parseFormula } from "../formula/parse.js";
import { COMPACT_OBSERVABLES } from "../driver/body-demands.js";
import type { Log } from "./ledger.js";

/** Some measurements in a row. The first is of the member's state as it is. */
export interface Series {
  /** The time since the start, as a length. */
  readonly elapsed: Float64Array;
  values(formula: Expr): Float64Array;
  /** The time from the start to the one that a formula gives, along the run. 0 for no formula. */
  since(time: Expr | undefined): number;
}

interface Gauge {
  readonly name: string;
  readonly kind: (typeof COMPACT_OBSERVABLES)[number];
  readonly formula: Expr;
  readonly after?: Expr;
}

/** A gauge's entry: whether it has begun, its first value, the time watched, and one or two totals. */
const [BEGUN, FIRST, DURATION, TOTAL, SQUARES] = [0, 1, 2, 3, 4];
/** An event's entry: how often it fired, and when it first did. */
export const [COUNT, FIRST_TIME] = [0, 1];

export class Watch {
  readonly rules: readonly EventRule[];
  readonly formulas: readonly Expr[];
  readonly everyStep: boolean;
  /** What it needs of the ledger. */
  readonly entries: readonly (readonly [string, number])[];
  private readonly gauges: readonly Gauge[];

  constructor({ study, model, events }: Problem) {
    this.gauges = [...study.observe].map(([name, spec]) => {
      const kind = COMPACT_OBSERVABLES.find((key) => Object.hasOwn(spec, key)) as Gauge["kind"];
      const parse = (key: string): Expr => parseFormula(spec[key] as string, `observe.${name}.${key}`, model);
      return { name, kind, formula: parse(kind), after: spec.after === undefined ? undefined : parse("after") };
    });
    this.rules = events?.rules ?? [];
    this.formulas = [...this.gauges.map(({ formula }) => formula), ...this.rules.map(({ when }) => when)];
    this.everyStep = this.rules.length > 0 || this.gauges.some(({ kind }) => kind !== "final");
    this.entries = [
      ...this.gauges.map(({ name }) => [`observe.${name}`, 5] as const),
      ...this.rules.map(({ path }) => [path, 2] as const),
    ];
  }

  /** Takes in a series up to its measurement number `last`. */
  record(log: Log, series: Series, last: number): void {
    for (const gauge of this.gauges)
      if (gauge.kind !== "final") accumulate(gauge, log.list(`observe.${gauge.name}`), series, last);
  }

  /** The first step of a series in which events may fire, and those events. Steps count from 1. */
  firstCrossing(series: Series): { step: number; rules: EventRule[] } | undefined {
    const steps = this.rules.map(({ when, direction, after }) => {
      const [values, from] = [series.values(when), series.since(after)];
      const crosses = (value: number, i: number): boolean => {
        const side = Math.sign(values[i - 1]);
        return Math.abs(side) === 1 && side !== direction && value * side <= 0 && series.elapsed[i] >= from;
      };
      const step = values.findIndex(crosses);
      return step < 0 ? Infinity : step;
    });
    const step = Math.min(...steps);
    return step < Infinity ? { step, rules: this.rules.filter((_, i) => steps[i] === step) } : undefined;
  }

  /** The member's value in each column. `now` is a series of its state alone. */
  results(log: Log, now: Series): [column: string, value: number][] {
    const observed = this.gauges.map(({ name, kind, formula, after }): [string, number] => {
      if (kind === "final") return [name, now.elapsed[0] >= now.since(after) ? now.values(formula)[0] : NaN];
      const [begun, first, duration, total, squares] = log.list(`observe.${name}`);
      const shift = duration > 0 ? total / duration : 0;
      const values = {
        min: total,
        max: total,
        drift: first === 0 ? total : total / Math.abs(first),
        mean: first + shift,
        variance: duration > 0 ? Math.max(0, squares / duration - shift * shift) : 0,
      };
      return [name, begun ? values[kind] : NaN];
    });
    const fired = this.rules.flatMap(({ name, path }): [string, number][] => {
      const entry = log.list(path);
      return [
        [`${name}_count`, entry[COUNT]],
        [`${name}_first`, entry[COUNT] > 0 ? entry[FIRST_TIME] : NaN],
      ];
    });
    return [...observed, ...fired];
  }
}

/** Extremes are those at the ends of steps; means and variances follow the trapezoid rule. */
function accumulate({ kind, formula, after }: Gauge, entry: Float64Array, series: Series, last: number): void {
  const [values, from] = [series.values(formula), Math.max(0, series.since(after))];
  const { elapsed } = series;
  for (let i = Math.min(1, last); i <= last; i++) {
    if (!(elapsed[i] >= from)) continue;
    let [since, before] = [elapsed[Math.max(0, i - 1)], values[Math.max(0, i - 1)]];
    if (!entry[BEGUN]) {
      if (since < from)
        [since, before] = [from, before + ((values[i] - before) * (from - since)) / (elapsed[i] - since)];
      entry.set([1, before, 0, kind === "min" || kind === "max" ? before : 0]);
    }
    const [length, start, end] = [elapsed[i] - since, before - entry[FIRST], values[i] - entry[FIRST]];
    entry[DURATION] += length;
    if (kind === "min" || kind === "max") entry[TOTAL] = Math[kind](entry[TOTAL], values[i]);
    else if (kind === "drift") entry[TOTAL] = Math.max(entry[TOTAL], Math.abs(end));
    else {
      entry[TOTAL] += (length * (start + end)) / 2;
      entry[SQUARES] += (length * (start * start + end * end)) / 2;
    }
  }
}
