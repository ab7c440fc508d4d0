// Follows which side of zero an event's condition is on, and decides where it changes sides.
import type { Variable, Vec } from "../../kernel/builder.js";
import { sign } from "../../kernel/elementary/algebraic.js";
import type { Mask, Real } from "../../kernel/values.js";
import { finiteOrZero, Gauge } from "../inside/gauge.js";
import type { Reading } from "../inside/search.js";
import type { StepView } from "../inside/view.js";
import type { KernelSystem } from "../system.js";
import type { EventRule } from "./plan.js";

/** Multiples of a zero's own uncertainty: the slack around it, and the distance below which a jump is crowded. */
const [SLACK, CROWDED] = [16, 256];

/** Eight jumps in a row with next to no time between them are a pile-up. */
export const LEAST_CROWDING = 1 / 8;

/** What a piece of a step shows. */
export interface Finding {
  /** The share of the piece at which to look next, or 1 if there is no need. */
  readonly split: Real;
  /** The condition has changed sides in the rule's direction. */
  readonly crossed: Mask;
  /** How far a jump here goes towards a pile-up, from 0 to 1. */
  readonly crowding: Real;
  /** Moves on to the piece's end. */
  take(): void;
}

/**
 * A located zero is a rounding error to either side of the true one. So within `slack` of a zero that it has just
 * found, the condition counts as being on the side that it is heading for, and no zero fires twice.
 */
export class Crossing {
  readonly gauge: Gauge;
  /** 1 or −1; 0 until the condition has been on a side. */
  private readonly side: Variable;
  private readonly slack: Variable;
  /** For an event that jumps: how far from its last zero the condition must get to have left it behind. */
  private readonly vicinity?: Variable;

  constructor(
    private readonly system: KernelSystem,
    private readonly rule: EventRule,
  ) {
    this.gauge = new Gauge(system, rule.when, rule.path);
    [this.side, this.slack] = [system.k.field(`${rule.path}.side`), system.k.field(`${rule.path}.slack`)];
    if (rule.set.size > 0) this.vicinity = system.k.field(`${rule.path}.vicinity`);
  }

  lingers(): Mask {
    return this.vicinity ? this.gauge.value.get().abs().lt(this.vicinity.get()) : this.system.k.mask(false);
  }

  /** At a member's start, where nothing fires. */
  start(t: Real, y: Vec, direction: Real): void {
    this.arm(t, y, direction, this.system.k.real(0));
  }

  /**
   * After a jump, which fires nothing even if it lands across zero. Returns where the jump has backfired: the method
   * crossed zero while the rates led away from it, and the jump has turned them, as if to send a ball through its floor.
   */
  resume(t: Real, old: Vec, y: Vec, direction: Real, fired: Mask): Mask {
    const [side, slack, before] = [this.side.get(), this.slack.get(), this.gauge.value.get()];
    // One that fired and now stands still, like a ball that stops dead, is still on the side that it came from.
    this.arm(t, y, direction, fired.select(side.neg(), side));
    // One that is a rounding short of zero has yet to fire.
    const untouched = slack.eq(0).and(this.gauge.value.get().eq(before));
    this.side.set(untouched.select(side, this.side.get()));
    this.slack.set(untouched.select(0, this.slack.get()));
    const ledAway = finiteOrZero(this.gauge.read(t, old)[1]).mul(direction).mul(side).lt(0);
    return fired.and(ledAway).and(this.slack.get().gt(0)).and(this.side.get().eq(side));
  }

  /** Moves to the step's end. `suspect` says that the condition may have come near zero on the way. */
  glance(view: StepView): { suspect: Mask; rewind(): void } {
    const { piece, unclear, rewind } = this.gauge.glance(view);
    const side = this.side.get();
    const clearance = piece.start.mul(side).min(piece.end.mul(side));
    return { suspect: unclear.or(clearance.le(piece.bend.mul(0.5))), rewind };
  }

  /** A crossing in the rule's direction is pinned to the piece's end where `locates` holds. */
  examine({ piece, slope, noise, timeNoise }: Reading, share: Real, wanted: Mask, nearPole: Mask): Finding {
    const { k } = this.system;
    // Only where a change of sign has been located can a pole be told from a zero.
    const locates = wanted.or(k.mask(nearPole.constant !== 0));
    const [side, slack] = [this.side.get(), this.slack.get()];
    const [distance, heading] = [piece.end.abs(), sign(slope)];
    // Next to a pole the slope is so steep that any value would pass for zero.
    const precision = nearPole.select(
      0,
      slope
        .abs()
        .mul(4 * k.format.epsilon)
        .add(timeNoise),
    );
    const [startDefined, defined] = [piece.start.isNaN().not(), piece.end.isNaN().not()];
    const [startsInSlack, inSlack] = [slack.gt(0).and(piece.start.abs().le(slack)), distance.le(slack)];
    const arriving = heading.mul(side).lt(0).and(distance.le(precision));
    const onZero = defined.and(inSlack.or(arriving));
    const now = onZero.select(heading.eq(0).select(side, heading), defined.select(sign(piece.end), 0));
    const changed = now.mul(side).lt(0);
    const crossed = this.rule.direction === 0 ? changed : changed.and(now.eq(this.rule.direction));
    const uncertainty = precision.add(nearPole.select(0, noise));
    const near = defined.and(distance.le(uncertainty));

    // Turned over, the condition is below zero until it crosses.
    const turned = piece.times(side.eq(0).select(now, side).neg());
    const staysBelow = turned.ceiling.le(turned.start.max(turned.end).max(0).add(noise));
    const isPinned = near.and(heading.mul(side).le(0));
    const afterChange = crossed
      .and(locates)
      .and(isPinned.not())
      .select(
        piece.isNearlyStraight.and(inSlack.or(startsInSlack).not()).select(piece.zero.min(1 - k.format.epsilon), 0.5),
        piece.isSimple.select(1, 0.5),
      );
    const onOneSide = staysBelow
      .or(piece.start.eq(0).and(piece.end.eq(0)).and(turned.hasPeak.not()))
      .select(1, turned.hasPeak.select(turned.peak, 0.5));
    // A condition that is NaN somewhere is followed up to there, and has no side until it is a number again.
    const unusable = startDefined.and(defined).or(startDefined.or(defined).not()).select(1, 0.5);
    const neverLeft = startsInSlack.and(near.not());
    const isTiny = slope.abs().mul(share).le(uncertainty.mul(CROWDED));
    return {
      split: piece.rise.isFinite().select(changed.select(afterChange, onOneSide), unusable.min(changed.select(0.5, 1))),
      crossed: crossed.and(nearPole.not()),
      crowding: neverLeft.select(0.5, isTiny.select(LEAST_CROWDING, 0)),
      take: () => {
        this.side.set(now);
        // Rounding in dense output can leave a zero further off than `near`. A condition that jumps is further still.
        const isLocatedZero = crossed.and(locates).and(k.mask(this.gauge.formulas.isContinuous));
        const found = changed.and(startsInSlack.or(distance.le(uncertainty.mul(CROWDED)))).or(isLocatedZero);
        const width = distance.mul(2).max(uncertainty.mul(SLACK)).max(k.format.smallest);
        this.vicinity?.set(found.select(uncertainty.mul(CROWDED), this.vicinity.get()));
        this.slack.set(found.select(width, onZero.select(slack, 0)));
      },
    };
  }

  private arm(t: Real, y: Vec, direction: Real, standing: Real): void {
    const { gauge, system } = this;
    const [value, rate] = gauge.read(t, y);
    gauge.moveTo(value, rate);
    const width = gauge.scale(t, y).noise.max(this.slack.get()).max(system.k.format.smallest);
    const heading = sign(finiteOrZero(rate).mul(direction));
    const onZero = value.isFinite().and(value.abs().le(width));
    this.side.set(onZero.select(heading.eq(0).select(standing, heading), finiteOrZero(sign(value))));
    this.slack.set(onZero.select(width, 0));
  }
}
