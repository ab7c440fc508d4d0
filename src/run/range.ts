// Whether a study's numbers fit a precision.
import type { Problem } from "../driver/problem.js";
import { evaluate } from "../formula/evaluate.js";
import { symbolsOf, type Expr } from "../formula/graph.js";
import { expand, valueAt, type Column } from "../kernel/block.js";
import { FORMATS, type Precision } from "../kernel/precision.js";
import { bodyMagnitudes } from "../model/bodies/range.js";
import { Members } from "../study/members.js";

/** Members spread over the ensemble, with its first and last. */
export function spreadMembers({ ensemble, timing }: Problem): Members {
  const count = Math.min(ensemble.size, 33);
  return Members.of(
    ensemble,
    timing,
    Array.from({ length: count }, (_, i) => Math.round((i * (ensemble.size - 1)) / (count - 1 || 1))),
  );
}

export function tightestTolerance(precision: Precision): number {
  return 4 * FORMATS[precision].epsilon;
}

/** A number that the study meets at its start and that f32 and df64 cannot hold, in words. */
export function outOfSingleRange(problem: Problem, precision: Precision): string | undefined {
  // The low part of a df64 vanishes long before its high part does.
  const [least, most] = [precision === "df64" ? 1e-31 : 1e-36, 1e37];
  const outside = (column: Column): number | undefined =>
    expand(column, 1).find((x) => Number.isFinite(x) && x !== 0 && (Math.abs(x) < least || Math.abs(x) > most));
  const members = spreadMembers(problem);
  const found: [string, number | undefined][] = [
    ["the time span is", outside(members.span)],
    ["the step is", outside(members.step)],
    ["the absolute tolerance is", outside(problem.tolerance?.absolute ?? 0)],
  ];
  const { bodies } = problem.model;
  for (const [what, value] of bodies ? bodyMagnitudes(bodies, (name) => valueAt(members.value(name), 0)) : [])
    found.push([what, outside(value)]);
  const moving = new Set(["t", ...problem.model.states]);
  const [inKernel, outliers] = [new Set<Expr>(), new Map<Expr, number>()];
  const rates = new Set(problem.model.rates);
  evaluate(
    [...rates],
    (name) => members.value(name),
    (value, expr) => {
      const outlier = outside(value);
      if (outlier !== undefined) outliers.set(expr, outlier);
      if (!rates.has(expr) && !moving.has(expr.name ?? "") && !expr.args.some((arg) => inKernel.has(arg))) return;
      const constant = expr.args.find((arg) => !inKernel.has(arg) && outliers.has(arg));
      // A decaying exponential may vanish harmlessly, and so may whatever is made of it.
      const fades = expr.op === "exp" || expr.args.some((arg) => inKernel.has(arg) && outliers.has(arg));
      if (constant) found.push(["a constant of the model is", outliers.get(constant)]);
      else if (outlier !== undefined && !fades)
        found.push([expr.name ? `${expr.name} starts at` : "a term of the model is", outlier]);
      inKernel.add(expr);
    },
  );
  const [what, value] = found.find(([, outlier]) => outlier !== undefined) ?? [];
  return what && `${what} ${value?.toPrecision(3)}, beyond the range of ${precision} (${least} to ${most})`;
}

/** Why the precision is too coarse for the times that the model sees. */
export function unresolvedTime(problem: Problem, precision: Precision): string | undefined {
  if (!symbolsOf(problem.model.rates).has("t")) return undefined;
  const members = spreadMembers(problem);
  const [starts, ends, steps] = [members.start, members.end, members.step].map((column) =>
    expand(column, members.count),
  );
  for (let i = 0; i < members.count; i++) {
    const latest = Math.max(Math.abs(starts[i]), Math.abs(ends[i]));
    const span = Math.abs(ends[i] - starts[i]);
    const needed = problem.tolerance ? 10 * Math.max(problem.tolerance.relative, 1e-12) * span : 0.01 * steps[i];
    const gap = latest * FORMATS[precision].epsilon;
    if (span > 0 && gap > needed)
      return `the model depends on t, and near t = ${latest} ${precision} resolves it only to ${gap.toPrecision(1)}`;
  }
  return undefined;
}
