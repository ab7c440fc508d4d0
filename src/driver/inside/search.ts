// Walks through a step on its dense output, in pieces that are split until a visitor is sure of each.
import type { Builder, Vec } from "../../kernel/builder.js";
import type { Mask, Real } from "../../kernel/values.js";
import type { KernelSystem } from "../system.js";
import { finiteOrZero, isTooLong, piecesNeeded, type Gauge } from "./gauge.js";
import { Piece } from "./piece.js";
import type { StepView } from "./view.js";

/** Keeps one step from holding a GPU for long, whatever the formula. */
export const MOST_PROBES = 2 ** 18;

/** A fixed step may be far too long, as when a solution blows up. Slopes that disagree on so short a piece are wrong. */
const TRUSTED_WIDTH = 2 ** -4;

/** A gauge on the piece in hand. All but `piece` are of its end. */
export interface Reading extends ReturnType<Gauge["scale"]> {
  readonly piece: Piece;
  /** The change over a whole step at this rate. */
  readonly slope: Real;
}

export interface Probe {
  /** The share of the step at which the piece ends, and the state there. */
  readonly share: Real;
  readonly state: Vec;
  readonly readings: readonly Reading[];
}

export interface Verdict {
  /** For each gauge, the share of the piece at which to split it, or 1 to leave it whole. */
  readonly splits: readonly Real[];
  /** Called once the piece is final. Pieces come in order. The walk ends in the lanes that it returns. */
  take(): Mask;
}

/** In a stiff problem the rates magnify the error of a state, so slopes have to come from differences. */
function differenceStep({ k, problem }: KernelSystem): number | undefined {
  if (!problem.method.stiff) return undefined;
  return k.precision === "f32" ? 2 ** -8 : 2 ** -12;
}

/** The state at a share of the step, and there each gauge's value and rate. Dense output is written out only once. */
function sample(
  system: KernelSystem,
  { t, h, next }: StepView,
  stateAt: (theta: Real) => Vec,
  gauges: readonly Gauge[],
  share: Real,
): { state: Vec; samples: [value: Real, rate: Real][] } {
  const { k } = system;
  const state = k.array(next.length);
  const moveTo = (theta: Real): [Real, Real][] => {
    state.assign(next);
    k.if(theta.lt(1), () => state.assign(stateAt(theta)));
    return gauges.map((gauge) => gauge.read(t.add(h.mul(theta)), state));
  };
  const delta = differenceStep(system);
  if (!delta) return { state, samples: moveTo(share) };
  const back = share.gt(2 * delta).select(delta, -delta);
  const [values, changes] = [0, 1].map(() => gauges.map(() => k.variable(0)));
  const look = (theta: Real): void =>
    moveTo(theta).forEach(([value], i) => {
      changes[i].set(value.sub(values[i].get()));
      values[i].set(value);
    });
  k.for(0, 2, (pass) => look(pass.toReal().eq(0).select(share.sub(back), share)), false);
  return { state, samples: gauges.map((_, i) => [values[i].get(), changes[i].get().div(back.mul(h))]) };
}

/** A split that is sure to leave something on both sides. */
function inside(k: Builder, from: Real, to: Real, split: Real): Real {
  const { epsilon } = k.format;
  const usable = split.isFinite().and(split.gt(0)).select(split, 0.5);
  return from.add(to.sub(from).mul(usable)).max(from.add(epsilon)).min(to.sub(epsilon));
}

/** The gauges must be at the step's start, and move with the walk. Returns the lanes that had to give up. */
export function search(
  system: KernelSystem,
  view: StepView,
  gauges: readonly Gauge[],
  visit: (probe: Probe) => Verdict,
): Mask {
  const { k } = system;
  const stateAt = view.dense();
  const delta = differenceStep(system);
  // `beyond` is the end of the piece that was split last, where the walk goes next.
  const [left, right, beyond, probes, splitsMade] = [0, 1, 1, 0, 0].map((value) => k.variable(value));
  k.while(
    () => left.get().lt(1).and(probes.get().lt(MOST_PROBES)),
    () => {
      const [from, to] = [left.get(), right.get()];
      const [width, t] = [to.sub(from), view.t.add(view.h.mul(to))];
      const { state, samples } = sample(system, view, stateAt, gauges, to);
      const readings = gauges.map((gauge, i): Reading => {
        const [startSlope, slope] = [gauge.rate.get(), samples[i][1]].map((rate) => finiteOrZero(rate.mul(view.h)));
        const scale = gauge.scale(t, state);
        const blur = delta ? scale.noise.mul(width).div(delta).add(startSlope.sub(slope).abs().mul(delta)) : 0;
        const noise = scale.noise.add(blur);
        const piece = new Piece(gauge.value.get(), samples[i][0], startSlope.mul(width), slope.mul(width), noise);
        const doubted = system.tolerance ? k.mask(false) : piece.isContradictory.and(width.le(TRUSTED_WIDTH));
        // A difference says nothing of a piece that is shorter than its own step.
        return { ...scale, slope, piece: piece.straightened(delta ? doubted.or(width.le(delta)) : doubted) };
      });
      const { splits, take } = visit({ share: to, state, readings });
      const length = view.h.abs().mul(width);
      const split = gauges
        .map((gauge, i) =>
          isTooLong(system, gauge.formulas, length, t, state).select(0.5, splits[i].isNaN().select(0.5, splits[i])),
        )
        .reduce((a, b) => a.min(b));
      // As when a state under a sine blows up. Trying would only spend all the probes.
      const hopeless = gauges
        .map(({ formulas }) => piecesNeeded(system, formulas.pace, view.h.abs(), t, state).gt(MOST_PROBES))
        .reduce((a, b) => a.or(b));
      probes.set(hopeless.select(MOST_PROBES, probes.get().add(1)));
      k.if(
        split.lt(1).and(width.gt(2 * k.format.epsilon)),
        () => {
          beyond.set(to);
          // Estimates can creep up on their goal from one side, so every eighth split is in the middle.
          const eighths = splitsMade.get().add(1 / 8);
          splitsMade.set(eighths);
          right.set(inside(k, from, to, eighths.floor().eq(eighths).select(0.5, split)));
        },
        () => {
          gauges.forEach((gauge, i) => gauge.moveTo(...samples[i]));
          left.set(take().select(1, to));
          right.set(beyond.get());
          beyond.set(1);
        },
      );
    },
  );
  return left.get().lt(1);
}
