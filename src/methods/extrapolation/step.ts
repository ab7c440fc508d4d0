import { directional } from "../../formula/derivative.js";
import type { Builder, Vec } from "../../kernel/builder.js";
import { roughExp2, roughLog2 } from "../../kernel/elementary/exponential.js";
import { ComplexValue } from "../../kernel/linear/complex.js";
import { ShiftedSystem } from "../../kernel/linear/shifted.js";
import type { Index, Mask, Real } from "../../kernel/values.js";
import { add, axpy, copy } from "../../kernel/vector.js";
import { jacobianOf, scaledDerivatives } from "../jacobian.js";
import type { Step, Stepper, System } from "../method.js";
import { Stages } from "../stages.js";

/** For each row of the table. Each is 2 more than a multiple of 4, which keeps the expansion in h² on stiff problems. */
export const SUBSTEPS = [2, 6, 10, 14, 22, 34];
/** The rows of a fixed step, and the fewest of an adaptive one. A table of n rows has the order 2n − 1. */
export const FIXED_ROWS = 3;
/** The evaluations of the rates for each number of rows. */
export const WORK = [0, ...SUBSTEPS].map((_, rows) => SUBSTEPS.slice(0, rows).reduce((total, n) => total + n, 1));

export function extrapolationStepper(system: System): Stepper {
  const { k, model, size, tolerance } = system;
  const jacobian = jacobianOf(model);
  const byTime = directional(model.rates, new Map([[model.graph.symbol("t"), 1]]));
  const most = tolerance ? SUBSTEPS.length : FIXED_ROWS;
  const substeps = k.constants(SUBSTEPS);
  const neville = k.constants(
    SUBSTEPS.flatMap((n, row) => SUBSTEPS.map((_, j) => (j < row ? 1 / ((n / SUBSTEPS[row - 1 - j]) ** 2 - 1) : 0))),
  );
  const target = tolerance && k.field("extrapolation.rows");

  /** Calls `use` for each row that `needs` asks for, with the change of y that its substeps make. */
  const eachRow = (
    t: Real,
    y: Vec,
    step: Real,
    needs: (row: Index) => Mask,
    use: (row: Index, change: Vec) => void,
  ) => {
    const slope = system.rates(t, y);
    const matrix = scaledDerivatives(system, jacobian.formulas, step, t, y);
    const drift = scaledDerivatives(system, byTime, step, t, y);
    const linear = new ShiftedSystem(k, jacobian);
    const fillRow = (row: Index): void => {
      const n = substeps.at(row);
      const share = n.reciprocal();
      // (I − hJ)⁻¹ = n·(n·I − HJ)⁻¹ for h = H/n, so that all rows share one matrix.
      linear.factor(new ComplexValue(k, n), matrix);
      const [move, total] = [k.array(size), k.array(size)];
      const first = axpy(k, share, drift, slope);
      move.assign(linear.solve({ length: size, at: (i) => first.at(i).mul(step) }));
      total.assign(move);
      const substep = (index: Index): void => {
        const done = index.toReal();
        const rates = system.rates(t.add(step.mul(done.mul(share))), add(k, y, total));
        const turn = linear.solve(k.vector(size, (i) => rates.at(i).mul(step).sub(move.at(i).mul(n))));
        // The last substep is the smoothing one: the mean of the values on either side of the end.
        const isLast = done.eq(n);
        k.for(0, size, (i) => {
          const next = move.at(i).add(turn.at(i).mul(2));
          total.set(i, total.at(i).add(isLast.select(turn.at(i), next)));
          move.set(i, next);
        });
      };
      k.for(1, k.least(n).add(1), substep);
      use(row, total);
    };
    k.for(0, most, (row) => k.if(needs(row), () => fillRow(row)), false);
  };

  const step = (t: Real, y: Vec, h: Real): Step => {
    const rows = target?.get() ?? k.real(FIXED_ROWS);
    // Aitken and Neville's scheme. Entry j of the newest row has been extrapolated j times.
    const entries = new Stages(k, most, size);
    const increment = k.array(size);
    increment.assign({ length: size, at: () => k.real(0) });
    const errors = [k.variable(0), k.variable(0)];
    const extend = (row: Index, change: Vec): void => {
      const before = copy(k, increment);
      increment.assign(change);
      const improve = (column: Index): void => {
        const weight = neville.at(row.mul(SUBSTEPS.length).add(column));
        const improved = k.vector(size, (i) =>
          increment.at(i).sub(entries.get(column).at(i)).mul(weight).add(increment.at(i)),
        );
        entries.set(column, increment);
        increment.assign(improved);
      };
      k.for(0, row, improve);
      entries.set(row, increment);
      if (!target) return;
      // The usual estimate, the last correction within a row, lets errors reach a thousand times the tolerance.
      const gap = k.vector(size, (i) => increment.at(i).sub(before.at(i)));
      errors[0].set(errors[1].get());
      errors[1].set(system.errorNorm(gap, y, add(k, y, increment)));
    };
    eachRow(t, y, h, (row) => (target ? row.toReal().lt(rows) : k.mask(true)), extend);
    if (!target) return { increment };
    const plan = k.roughly(() => planNext(k, rows, errors[0].get(), errors[1].get()));
    const error = errors[1].get();
    return { increment, error: () => error, factor: () => plan.factor, keep: () => target.set(plan.rows) };
  };

  return { start: () => target?.set(FIXED_ROWS), step };
}

/** The rows and the step that should cover the most time for their work, from the last two rows' squared errors. */
function planNext(k: Builder, rows: Real, before: Real, last: Real): { rows: Real; factor: Real } {
  // The estimate of n rows shrinks as h^(2n − 2). Aim at a quarter of the tolerance.
  const growth = (error: Real, count: Real): Real => {
    const logarithm = roughLog2(error.max(1e-30).min(1e30)).add(4).div(count.mul(-4).add(4));
    return roughExp2(logarithm.max(-4).min(3));
  };
  const workOf = (count: Real): Real =>
    WORK.reduce((found: Real, work, n) => (n < FIXED_ROWS - 1 ? found : count.eq(n).select(work, found)), k.real(1));
  const [fewer, more] = [rows.sub(1), rows.add(1)];
  const [shorter, same] = [growth(before, fewer), growth(last, rows)];
  const costRatio = workOf(rows).mul(shorter).div(workOf(fewer).mul(same));
  const accepted = last.le(1);
  const lower = accepted.and(rows.gt(FIXED_ROWS)).and(costRatio.gt(1.25));
  const raise = accepted.and(rows.lt(SUBSTEPS.length)).and(costRatio.lt(0.9));
  return {
    rows: lower.select(fewer, raise.select(more, rows)),
    factor: lower.select(shorter, raise.select(same.mul(workOf(more).div(workOf(rows))), same)),
  };
}
