// The derivatives of a model's formulas, as implicit methods need them.
import { formatCount } from "../errors.js";
import { jacobian } from "../formula/derivative.js";
import type { Expr } from "../formula/graph.js";
import type { Vec } from "../kernel/builder.js";
import type { Pattern } from "../kernel/linear/pattern.js";
import type { Real } from "../kernel/values.js";
import { ratesAlong, stateSymbols, type Model } from "../model/model.js";
import type { System } from "./method.js";

/** Pivoting needs room for a full matrix. */
const MOST_IMPLICIT_STATES = 1000;

/** A square matrix of formulas, with its zeros left out. */
export interface FormulaMatrix extends Pattern {
  readonly formulas: readonly Expr[];
}

export function jacobianOf(model: Model, roots = model.rates, symbols = stateSymbols(model)): FormulaMatrix {
  const rows = jacobian(roots, symbols);
  return {
    size: roots.length,
    entries: rows.flatMap((row, i) => Array.from(row.keys(), (j) => [i, j] as const)),
    formulas: rows.flatMap((row) => [...row.values()]),
  };
}

/**
 * h times the derivatives. One that is not finite, such as that of sqrt(y) at 0, counts as 0: the state soon leaves
 * such a point, and a method can start from it with any matrix.
 */
export function scaledDerivatives(system: System, formulas: readonly Expr[], h: Real, t: Real, y: Vec): Vec {
  const values = system.evaluate(formulas, t, y);
  const { k } = system;
  const guarded = (value: Real): Real => value.isFinite().select(value, 0).mul(h);
  if (k.isCheap(3 * formulas.length)) return k.list(formulas.map((_, i) => guarded(values.at(i))));
  return k.vector(formulas.length, (i) => guarded(values.at(i)));
}

/** The rates and their first `count` total derivatives in time, one vector after another. */
export function totalDerivatives(model: Model, count: number): Expr[] {
  const levels = [model.rates];
  while (levels.length <= count) levels.push(ratesAlong(model, levels[levels.length - 1]));
  return levels.flat();
}

export function whyTooLargeForJacobian({ states: { length } }: Model): string | undefined {
  if (length <= MOST_IMPLICIT_STATES) return undefined;
  return `it has ${formatCount(length)} states, and implicit methods take at most ${formatCount(MOST_IMPLICIT_STATES)}`;
}
