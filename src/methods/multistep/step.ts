// With d_i = f_(n−i) − (∂f/∂v)(v_(n−i) − v_n), the method's two equations become
//   v_(n+1) = v_n + Q⁻¹ Σ_i C_i h d_i,    y_(n+1) = y_n + h (v_n + Q⁻¹ Σ_i B_i h d_i).
// Partial fractions at Q's complex root then leave one factorisation, and no product with z that could magnify round-off.
import { Complex } from "complex.js";
import type { Vec } from "../../kernel/builder.js";
import { ComplexValue } from "../../kernel/linear/complex.js";
import { ShiftedSystem } from "../../kernel/linear/shifted.js";
import type { Index, Real } from "../../kernel/values.js";
import { add, concat, slice, sum } from "../../kernel/vector.js";
import { stateSymbols } from "../../model/model.js";
import { mechanicsOf } from "../../model/structure.js";
import { either } from "../either.js";
import { jacobianOf, scaledDerivatives } from "../jacobian.js";
import type { Method, Step, Stepper, System } from "../method.js";
import { Stages, type Matrix } from "../stages.js";

/** The very first step is cut into parts that grow by this factor, since a stiff transient may lie at its start. */
const GRADING = 16;

/** Polynomials in z, from the constant term up. */
export interface Scheme {
  readonly q: readonly [1, number, number];
  /** B_i and C_i, from the newest point back. */
  readonly b: Matrix;
  readonly c: Matrix;
}

/** The root r of Q, and for each polynomial W the w in W(z)/Q(z) = Re(w/(r − z)). */
function partialFractions({ q: [, q1, q2], b, c }: Scheme): { root: Complex; weights: Complex[] } {
  const root = new Complex(-q1, Math.sqrt(4 * q2 - q1 ** 2)).div(2 * q2);
  const slope = root.mul(2 * q2).add(q1);
  return { root, weights: [...b, ...c].map(([w0, w1]) => root.mul(w1).add(w0).mul(-2).div(slope)) };
}

/** `starter` takes the steps that lack a history, or are cut short. It must carry nothing from step to step. */
export function multistepStepper(system: System, scheme: Scheme, starter: Method): Stepper {
  const { k, model } = system;
  const { degrees, velocity, force } = mechanicsOf(model);
  const damping = jacobianOf(model, force, stateSymbols(model).slice(degrees));
  const { root, weights } = partialFractions(scheme);
  const points = scheme.b.length;
  const older = (points - 1) * degrees;
  /** At the earlier points, newest first. */
  const [forces, velocities] = [k.fields("multistep.forces", older), k.fields("multistep.velocities", older)];
  const known = k.field("multistep.known");
  const oneStep = starter.stepper(system);
  const [real, imaginary] = [k.constants(weights.map(({ re }) => re)), k.constants(weights.map(({ im }) => im))];
  const unroll = k.isCheap(24 * points * degrees);

  const multistep = (t: Real, y: Vec, h: Real, newest: Vec): Step => {
    const shift = new ComplexValue(k, root.re, root.im);
    const matrix = new ShiftedSystem(k, damping, { isComplex: true });
    matrix.factor(shift, scaledDerivatives(system, damping.formulas, h, t, y));
    const v = slice(k, y, degrees, degrees);
    const changes = new Stages(k, 2, degrees);
    const solve = (equation: Index): void => {
      const first = equation.mul(points);
      const overPast = (term: (i: Index, j: Index) => Real): Vec[] =>
        [real, imaginary].map((part) =>
          k.vector(degrees, (j) => sum(k, points - 1, (i) => part.at(first.add(i).add(1)).mul(term(i, j)), unroll)),
        );
      const pushes = overPast((i, j) => forces.at(i.mul(degrees).add(j)));
      const lags = overPast((i, j) => velocities.at(i.mul(degrees).add(j)).sub(v.at(j)));
      const x = matrix.solveComplex({
        at(j) {
          const [re, im] = [real, imaginary].map((part, n) =>
            part.at(first).mul(newest.at(j)).add(pushes[n].at(j)).mul(h),
          );
          return new ComplexValue(k, re, im).sub(shift.mul(new ComplexValue(k, lags[0].at(j), lags[1].at(j))));
        },
      });
      changes.set(equation, { length: degrees, at: (j) => x.at(j).re.add(lags[0].at(j)) });
    };
    k.for(0, 2, solve, unroll);
    // The velocity is linear in the momenta, so that of the mean momentum is the mean velocity.
    const mean = system.evaluate(velocity, t, add(k, v, changes.get(0)), degrees);
    return { increment: concat(k, { length: degrees, at: (j) => mean.at(j).mul(h) }, changes.get(1)) };
  };

  const startingStep = (t: Real, y: Vec, h: Real): Step => {
    const increment = k.array(y.length);
    increment.assign({ length: y.length, at: () => k.real(0) });
    const done = k.variable(0);
    const reach = k.variable(
      known
        .get()
        .lt(0)
        .select(GRADING ** -2, 1),
    );
    k.while(
      () => done.get().lt(1),
      () => {
        const [from, to] = [done.get(), reach.get()];
        const part = oneStep.step(t.add(h.mul(from)), add(k, y, increment), h.mul(to.sub(from)), k.mask(false));
        increment.assign(add(k, increment, part.increment));
        done.set(to);
        reach.set(to.mul(GRADING));
      },
    );
    return { increment };
  };

  return {
    // The first point stays out of the history: a stiff transient there would spoil the interpolation.
    start: () => known.set(-1),
    step(t, y, h, whole) {
      const newest = system.evaluate(force, t, y);
      const hasHistory = whole.and(known.get().ge(points - 1));
      return {
        ...either(
          k,
          y,
          hasHistory,
          () => multistep(t, y, h, newest),
          () => startingStep(t, y, h),
        ),
        keep() {
          forces.assign(concat(k, newest, slice(k, forces, 0, older - degrees)));
          velocities.assign(concat(k, slice(k, y, degrees, degrees), slice(k, velocities, 0, older - degrees)));
          known.set(whole.select(known.get().add(1).min(points), 0));
        },
      };
    },
  };
}
