import type { Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import { add } from "../../kernel/vector.js";
import type { Stepper, System } from "../method.js";
import { Stages, writtenOut, type Matrix } from "../stages.js";

export interface Tableau {
  /** Strictly lower triangular. Rows past the length of `b` serve dense output only. */
  readonly a: Matrix;
  readonly b: readonly number[];
  /** The weights of the error estimate. A tableau that has them ends with the slope at the new state. */
  readonly error?: readonly number[];
  /** A second estimate of lower order, which tempers the first. */
  readonly roughError?: readonly number[];
  /** For each stage, its weight at t + θh, in the form that `Stages.interpolate` takes. */
  readonly dense?: Matrix;
  /** How far the method is stable along the negative real axis. A tableau that has it has two stages at the step's end. */
  readonly stabilityLimit?: number;
}

/** Past this share of its stability limit, a step is held back by stiffness and not by accuracy. */
const NEAR_LIMIT = 0.6;

/** The nodes are the row sums, here without the rounding that summing adds. */
function nodesOf(a: Matrix): number[] {
  return a.map((row) => {
    const node = row.reduce((total, weight) => total + weight, 0);
    return Math.abs(node - 1) < 1e-13 ? 1 : node;
  });
}

export function rungeKuttaStepper(system: System, tableau: Tableau): Stepper {
  const { a, b, error, roughError, dense, stabilityLimit = Infinity } = tableau;
  const { k, size } = system;
  const nodes = k.constants(nodesOf(a));
  const carried = error && k.fields("slope", size);
  const last = b.length - 1;
  const unroll = k.isCheap(b.length * (system.cost + b.length * writtenOut(k, size)));
  return {
    start: (t, y) => carried?.assign(system.rates(t, y)),
    slope: carried && ((): Vec => carried),
    step(t, y, h) {
      const slopes = new Stages(k, a.length, size);
      const evaluate = (from: number, to: number): void =>
        k.for(
          from,
          to,
          (stage) => {
            const point = add(k, y, slopes.combineRow(h, a, stage));
            slopes.set(stage, system.rates(t.add(h.mul(nodes.at(stage))), point));
          },
          unroll,
        );
      if (carried) slopes.set(0, carried);
      evaluate(carried ? 1 : 0, carried && unroll ? last : b.length);
      const increment = slopes.combine(h, carried ? b.slice(0, last) : b);
      const next = add(k, y, increment);
      if (!carried) return { increment, next };
      if (unroll) slopes.set(last, system.rates(t.add(h), next));

      const norm = (weights: readonly number[]): Real => system.errorNorm(slopes.combine(h, weights), y, next);
      return {
        increment,
        next,
        keep: () => carried.assign(slopes.get(last)),
        error() {
          const fine = norm(error);
          return roughError ? fine.eq(0).select(0, fine.mul(fine.div(fine.add(norm(roughError).mul(0.01))))) : fine;
        },
        // The two last stages are at one time, so their slopes differ by about λ times what their points do.
        isStiff() {
          const between = (x: Vec, z: Vec): Real =>
            system.errorNorm(
              k.vector(size, (i) => x.at(i).sub(z.at(i))),
              y,
              next,
            );
          const gap = between(increment, slopes.combine(h, a[last - 1]));
          const response = k.vector(size, (i) =>
            slopes
              .get(last)
              .at(i)
              .sub(slopes.get(last - 1).at(i))
              .mul(h),
          );
          return system.errorNorm(response, y, next).gt(gap.mul((NEAR_LIMIT * stabilityLimit) ** 2));
        },
        dense:
          dense &&
          (() => {
            evaluate(b.length, a.length);
            return (theta) => add(k, y, slopes.interpolate(h, dense, theta));
          }),
      };
    },
  };
}
