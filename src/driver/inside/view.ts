// An accepted step, as observers and events see it.
import type { Vec } from "../../kernel/builder.js";
import type { Operand, Real } from "../../kernel/values.js";

/** From `y` at `t` to `next` at t + h. */
export interface StepView {
  readonly t: Real;
  readonly h: Real;
  /** The time from the member's start to `t`, as a length, rounded to the precision. */
  readonly elapsed: Real;
  readonly y: Vec;
  readonly next: Vec;
  /** Prepares dense output: the state at t + θh. */
  dense(): (theta: Real) => Vec;
  /** Whether dense output at a constant θ costs only a few operations. */
  readonly hasCheapDense: boolean;
}

/** The part of a step between two shares of it, given the states there. */
export function partOf(view: StepView, from: Operand, to: Real, y: Vec, next: Vec): StepView {
  const width = to.sub(from);
  return {
    t: view.t.add(view.h.mul(from)),
    h: view.h.mul(width),
    elapsed: view.elapsed.add(view.h.abs().mul(from)),
    y,
    next,
    dense() {
      const stateAt = view.dense();
      return (theta) => stateAt(width.mul(theta).add(from));
    },
    hasCheapDense: false,
  };
}
