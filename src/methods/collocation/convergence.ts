// When the iteration for the stages has converged, and when it has stalled.
import type { Builder, Variable, Vec } from "../../kernel/builder.js";
import type { Index, Mask, Real } from "../../kernel/values.js";
import { sum } from "../../kernel/vector.js";
import type { System } from "../method.js";

/** The size of the corrections before the first. */
const UNKNOWN = 1e18;

/** One pass of the iteration, as far as its judge needs to see it. */
export interface Pass {
  readonly y: Vec;
  /** The change at the last stage, so far. */
  readonly change: Vec;
  /** The size of this pass's correction to each state, as a mean over the stages. */
  readonly correction: Vec;
  /** The same for the terms that the collocation polynomial is written in, where there are any. */
  readonly unrest?: Vec;
  readonly isNewton: Mask;
  /** Whether Newton's matrix was taken within this step. */
  readonly isFresh: Mask;
}

export interface Verdict {
  readonly finite: Mask;
  readonly converged: Mask;
  /** Going on like this is of no use. */
  readonly stalled: Mask;
}

export abstract class Convergence {
  /** The worst ratio of two corrections, apart from round-off. */
  readonly rate: Variable;
  protected readonly k: Builder;
  /** Passes since the start or the last `restart`. */
  protected readonly passes: Variable;
  protected readonly last: Variable;
  protected readonly beforeLast: Variable;

  constructor(protected readonly system: System) {
    const { k } = system;
    this.k = k;
    [this.rate, this.passes, this.last, this.beforeLast] = [0, 0, UNKNOWN, UNKNOWN].map((x) => k.variable(x));
  }

  abstract judge(pass: Pass): Verdict;

  restart(): void {
    this.rate.set(0);
    this.passes.set(0);
    this.last.set(UNKNOWN);
    this.beforeLast.set(UNKNOWN);
  }

  protected norm(x: Vec, unit: (i: Index) => Real): Real {
    return sum(this.k, x.length, (i) => x.at(i).div(unit(i))).mul(x.length ** -0.5);
  }

  protected record(size: Real, ratio: Real, isNoise: Mask): void {
    this.rate.set(isNoise.select(0, ratio).max(this.rate.get()));
    this.passes.set(this.passes.get().add(1));
    this.beforeLast.set(this.last.get());
    this.last.set(size.max(1 / UNKNOWN));
  }
}

/** With a fixed step the stages are solved to round-off, so that a symplectic method stays symplectic. */
export class ToRoundOff extends Convergence {
  judge({ y, change, correction, isNewton, isFresh }: Pass): Verdict {
    const { epsilon, smallest } = this.k.format;
    // A state that only cancellation keeps at 0 is all round-off, so it is measured against the others.
    const others = sum(this.k, y.length, (i) => change.at(i).abs()).mul(epsilon ** (1 / 3) / y.length);
    const floor = others.add((16 * smallest) / epsilon);
    const size = this.norm(correction, (i) => y.at(i).abs().add(change.at(i).abs()).add(correction.at(i)).add(floor));
    const [last, beforeLast] = [this.last.get(), this.beforeLast.get()];
    const ratio = size.div(last);
    // Fixed-point corrections pass back and forth between coordinates and momenta, so they are judged in pairs.
    const slow = size.gt(isNewton.select(last.mul(0.5), beforeLast.mul(0.25)));
    const tiny = size.le(64 * epsilon);
    const nextWouldVanish = tiny.and(size.mul(ratio.max(last.div(beforeLast).min(1))).le(epsilon / 16));
    const atNoise = isFresh.and(ratio.gt(0.9)).and(size.le(16 * epsilon ** (2 / 3)));
    this.record(size, ratio, tiny);
    const finite = size.isFinite();
    const converged = finite.and(nextWouldVanish.or(slow.and(tiny.or(atNoise))));
    return { finite, converged, stalled: slow.or(finite.not()).and(converged.not()) };
  }
}

const MOST_PASSES = 12;

/** With an adaptive step, to a small share of the tolerance (Hairer and Wanner 1996, section IV.8). */
export class ToTolerance extends Convergence {
  /** `remainder` is kept between steps: the error left after a pass, for each unit of its correction. */
  constructor(
    system: System,
    private readonly remainder: Variable,
  ) {
    super(system);
  }

  judge({ y, change, correction, unrest, isNewton }: Pass): Verdict {
    const { relative, absolute } = this.system.tolerance as NonNullable<System["tolerance"]>;
    const unit = (i: Index): Real => absolute.add(relative.mul(y.at(i).abs().add(change.at(i).abs())));
    const size = this.norm(correction, unit);
    const passes = this.passes.get();
    const ratio = size.div(this.last.get());
    const noise = relative
      .max(1e-30)
      .reciprocal()
      .mul(10 * this.k.format.epsilon)
      .min(0.5);
    // The step's true error is far below its estimate where the tolerance is tight.
    const goal = relative.sqrt().min(0.03).max(noise);
    const remainder = passes
      .eq(0)
      .select(this.remainder.get().sqrt(), ratio.div(this.k.real(1).sub(ratio.min(0.99))))
      .max(1e-8);
    this.remainder.set(remainder.lt(1).select(remainder, 1));
    const isNoise = size.le(noise.min(goal.mul(0.1)));
    const settled = unrest ? this.norm(unrest, unit).mul(ratio.min(1)).le(0.1).and(passes.gt(0)) : this.k.mask(true);
    const finite = size.isFinite();
    const converged = finite.and(settled).and(size.mul(remainder).le(goal).or(isNoise));
    const hopeless = isNewton
      .select(ratio, size.div(this.beforeLast.get()).mul(4))
      .ge(1)
      .and(passes.gt(unrest ? 1 : 0));
    this.record(size, ratio, isNoise);
    return { finite, converged, stalled: hopeless.or(passes.ge(MOST_PASSES)).or(finite.not()).and(converged.not()) };
  }
}
