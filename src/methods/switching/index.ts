// What `auto` runs with a tolerance: an explicit method that hands each member to a stable one while it is stiff.
// Most members never are. They run in a kernel that only watches for stiffness, and the kernel with both methods is
// compiled once some member needs it.
import { costOf } from "../../formula/emit.js";
import type { Expr } from "../../formula/graph.js";
import type { Vec } from "../../kernel/builder.js";
import { ShiftedSystem } from "../../kernel/linear/shifted.js";
import type { Mask, Real } from "../../kernel/values.js";
import { add } from "../../kernel/vector.js";
import { jacobianOf, type FormulaMatrix } from "../jacobian.js";
import type { Method, Step, Stepper, System } from "../method.js";
import type { RungeKuttaMethod } from "../runge-kutta/index.js";
import { StiffnessWatch } from "./watch.js";

/** `stable` must keep no fields, since the first kernel has no room for them. */
export function switchingMethod(explicit: Method, stable: Method): Method {
  const complete: Method = {
    ...explicit,
    stiff: true,
    stepper: (system) => switchingStepper(system, explicit, stable),
  };
  return {
    ...explicit,
    complete,
    parts: { explicit, stiff: stable },
    stepper: (system) => watchingStepper(system, explicit),
  };
}

function watchingStepper(system: System, explicit: Method): Stepper {
  const [stepper, watch] = [explicit.stepper(system), new StiffnessWatch(system)];
  return {
    ...stepper,
    switches: true,
    waits: () => watch.hasBeenStiff(),
    step(t, y, h, whole) {
      const step = stepper.step(t, y, h, whole) as Required<Step>;
      const keep = (): void => {
        watch.noteExplicit(step.isStiff(), h);
        step.keep();
      };
      return { ...step, stable: system.k.mask(false), keep };
    },
  };
}

function switchingStepper(system: System, explicit: Method, stable: Method): Stepper {
  const { k, size, model } = system;
  const [fast, watch, slow] = [explicit.stepper(system), new StiffnessWatch(system), stable.stepper(system)];
  const jacobian = jacobianOf(model);
  const radius = squaredRadius(jacobian, model.graph.number(0));
  // The stable method earns its keep while its step passes the explicit one's limit by more than its cost does.
  const { factor, solve } = new ShiftedSystem(k, jacobian).cost;
  const workOf = ({ evaluations }: Method, more: number): number =>
    evaluations * (system.cost + more * evaluations * size);
  const work = workOf(stable, 2) + stable.evaluations * solve + factor + costOf(jacobian.formulas);
  const breakEven =
    ((explicit as RungeKuttaMethod).tableau.stabilityLimit as number) * Math.max(1, work / workOf(explicit, 1));
  return {
    ...fast,
    switches: true,
    step(t, y, h, whole) {
      const stiff = watch.isStiff();
      const branch = (ifExplicit: () => void, ifStable: () => void): void => k.if(stiff.not(), ifExplicit, ifStable);
      const [increment, error, shouldChange] = [k.array(size), k.variable(0), k.variable(0)];
      const attempt = (stepper: Stepper, test: (step: Required<Step>) => Mask): Required<Step> => {
        const step = stepper.step(t, y, h, whole) as Required<Step>;
        increment.assign(step.increment);
        error.set(step.error());
        shouldChange.set(test(step).select(1, 0));
        return step;
      };
      const isCalm = (): Mask =>
        system
          .evaluate([radius], t, y)
          .at(0)
          .sqrt()
          .mul(h.abs())
          .lt(0.7 * breakEven);
      const steps: Required<Step>[] = [];
      branch(
        () => steps.push(attempt(fast, (step) => step.isStiff())),
        () => steps.push(attempt(slow, isCalm)),
      );
      const next = add(k, y, increment);
      return {
        increment,
        next,
        stable: stiff,
        error: () => error.get(),
        errorOrder: stiff.select(stable.errorOrder as number, explicit.errorOrder as number),
        dense() {
          const curves: ((theta: Real) => Vec)[] = [];
          branch(
            () => curves.push(steps[0].dense()),
            () => curves.push(steps[1].dense()),
          );
          return (theta) => {
            const state = k.array(size);
            branch(
              () => state.assign(curves[0](theta)),
              () => state.assign(curves[1](theta)),
            );
            return state;
          };
        },
        keep() {
          const changes = shouldChange.get().gt(0);
          branch(
            () => {
              watch.noteExplicit(changes, h);
              steps[0].keep();
            },
            () => watch.noteStable(changes, () => fast.start?.(t.add(h), next)),
          );
        },
      };
    },
  };
}

/** About the square of the largest |eigenvalue|: the largest Σ_j |J_ij J_ji|, which no choice of units changes. */
function squaredRadius({ size, entries, formulas }: FormulaMatrix, zero: Expr): Expr {
  const known = new Map(entries.map(([i, j], n) => [i * size + j, formulas[n]]));
  const rows = new Array<Expr>(size).fill(zero);
  entries.forEach(([i, j], n) => (rows[i] = rows[i].add(formulas[n].mul(known.get(j * size + i) ?? 0).call("abs"))));
  return rows.reduce((largest, row) => largest.call("max", row));
}
