import { directional } from "../../formula/derivative.js";
import { ComplexValue } from "../../kernel/linear/complex.js";
import { ShiftedSystem } from "../../kernel/linear/shifted.js";
import type { Real } from "../../kernel/values.js";
import { add, axpy } from "../../kernel/vector.js";
import { jacobianOf, scaledDerivatives } from "../jacobian.js";
import type { Stepper, System } from "../method.js";
import { Stages, writtenOut, type Matrix } from "../stages.js";

/**
 * (1/γ − hJ) u_i = h f(t + nodes_i h, y + Σ a_ij u_j) + Σ c_ij u_j + h² d_i ∂f/∂t.
 * The new state is the last stage's point plus its u, which is also the error estimate.
 */
export interface RosenbrockTableau {
  readonly gamma: number;
  readonly a: Matrix;
  readonly c: Matrix;
  readonly nodes: readonly number[];
  readonly d: readonly number[];
  /** Dense output departs from the chord by θ(1 − θ) Σ_n θ^n Σ_j dense[n][j] u_j. */
  readonly dense: Matrix;
}

/** Where the defect is measured. Near the middle, the error of a stiff state's dense output passes through 0. */
const PROBE = 0.85;

export function weightsOf({ a }: RosenbrockTableau): number[] {
  return [...a[a.length - 1], 1];
}

export function rosenbrockStepper(system: System, tableau: RosenbrockTableau): Stepper {
  const { k, size, model } = system;
  const { a, c, gamma } = tableau;
  const b = weightsOf(tableau);
  const bends = b.map((_, j) => [0, 1, 2].map((n) => tableau.dense[n]?.[j] ?? 0));
  const polynomials = bends.map(([p, q, r], j) => [b[j], p, q + r, -r]);
  const x = PROBE;
  const probe = bends.map(([p, q, r], j) => x * (b[j] + (1 - x) * (p + x * (q + x * r))));
  const probeSlope = bends.map(
    ([p, q, r], j) => b[j] + (1 - 2 * x) * (p + x * (q + x * r)) + x * (1 - x) * (q + 2 * x * r),
  );

  const jacobian = jacobianOf(model);
  const byTime = directional(model.rates, new Map([[model.graph.symbol("t"), 1]]));
  const isAutonomous = byTime.every((slope) => slope.value === 0);
  const matrix = new ShiftedSystem(k, jacobian);
  const [nodes, d] = [k.constants(tableau.nodes), k.constants(tableau.d)];
  const unroll = k.isCheap(b.length * (system.cost + matrix.cost.solve + 2 * b.length * writtenOut(k, size)));
  return {
    step(t, y, h) {
      matrix.factor(new ComplexValue(k, 1 / gamma), scaledDerivatives(system, jacobian.formulas, h, t, y));
      const drift = isAutonomous ? undefined : scaledDerivatives(system, byTime, h, t, y);
      const [stages, one] = [new Stages(k, b.length, size), k.real(1)];
      k.for(
        0,
        b.length,
        (i) => {
          const rates = system.rates(t.add(h.mul(nodes.at(i))), add(k, y, stages.combineRow(one, a, i)));
          const forced = drift ? axpy(k, d.at(i), drift, rates) : rates;
          stages.set(i, matrix.solve(axpy(k, h, forced, stages.combineRow(one, c, i))));
        },
        unroll,
      );
      const increment = stages.combine(one, b);
      const next = add(k, y, increment);
      // A stiff state lands well even after a step far too long for its dense output, so the defect inside counts too.
      const error = (): Real => {
        const rates = system.rates(t.add(h.mul(x)), add(k, y, stages.combine(one, probe)));
        const defect = matrix.solve(axpy(k, h.neg(), rates, stages.combine(one, probeSlope)));
        return system.errorNorm(stages.get(b.length - 1), y, next).add(system.errorNorm(defect, y, next));
      };
      return { increment, next, error, dense: () => (theta) => add(k, y, stages.interpolate(one, polynomials, theta)) };
    },
  };
}
