// The choice of an adaptive step: the first, and each next one. Nothing here assumes a scale of time.
import type { Builder, Variable, Vec } from "../kernel/builder.js";
import { roughExp2, roughLog2 } from "../kernel/elementary/exponential.js";
import type { Index, Mask, Real } from "../kernel/values.js";
import { axpy } from "../kernel/vector.js";
import type { KernelSystem } from "./system.js";

const LOG2_SAFETY = Math.log2(0.9);
const [LOG2_MOST_SHRINK, LOG2_MOST_GROWTH] = [Math.log2(0.2), Math.log2(10)];

/** A proportional-integral controller (Gustafsson 1991), working on logarithms. */
export class Controller {
  /** log2 of the last accepted step's squared error. */
  private readonly lastError: Variable;
  /** log2 of the most that the next step may grow: 0 after a rejection. */
  private readonly growth: Variable;

  constructor(k: Builder) {
    this.lastError = k.field("controller.lastError");
    this.growth = k.field("controller.growth");
  }

  begin(): void {
    this.lastError.set(-8);
    this.growth.set(LOG2_MOST_GROWTH);
  }

  /** The factor for the next step. `error` is squared and finite, and shrinks as h^(2·order). */
  factor(error: Real, order: Real, accepted: Mask): Real {
    const logError = roughLog2(error.max(1e-30).min(1e30));
    const memory = accepted.select(logError.mul(0.15).add(this.lastError.get().mul(0.2)), 0);
    const change = memory.sub(logError).mul(order.reciprocal().mul(0.5)).add(LOG2_SAFETY);
    const factor = roughExp2(change.max(LOG2_MOST_SHRINK).min(this.growth.get()));
    this.lastError.set(accepted.select(logError.max(-26), this.lastError.get()));
    this.growth.set(accepted.select(LOG2_MOST_GROWTH, 0));
    return factor;
  }
}

/** A first step, from how fast the state and its slope change over a short Euler step. */
export function firstStep(
  system: KernelSystem,
  t: Real,
  y: Vec,
  slope: Vec,
  direction: Real,
  span: Real,
  order: number,
): Real {
  const { k } = system;
  const largest = (term: (i: Index) => Real): Real =>
    k.roughly(() => {
      const size = k.fold(y.length, 1e-20, (most, i) =>
        most.max(
          term(i)
            .abs()
            .div(system.allowance(y.at(i).abs())),
        ),
      );
      return size.isFinite().select(size.min(1e30), 1e30);
    });
  const [size, travel] = [largest((i) => y.at(i)), largest((i) => slope.at(i).mul(span))];
  const share = size.min(travel).lt(1e-5).select(1e-6, size.max(1).mul(0.01).div(travel).min(0.01));
  const probe = span.mul(share).mul(direction);
  const nextSlope = system.rates(t.add(probe), axpy(k, probe, slope, y));
  return k.roughly(() => {
    const bend = roughLog2(largest((i) => nextSlope.at(i).sub(slope.at(i)).mul(probe)));
    const move = roughLog2(travel.mul(share).max(1e-20)).max(bend);
    // A step g times the probe errs by about move·g·(g·bend/move)^(order − 1). Aim at 1.
    const growth = move.add(bend.sub(move).mul(order - 1)).mul(-1 / order);
    return span.mul(share).mul(roughExp2(growth.max(-10).min(6.6)));
  });
}
