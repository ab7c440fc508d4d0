// What a formula's values and slopes at the two ends of a piece of a step say of its course in between.
import type { Mask, Operand, Real } from "../../kernel/values.js";

/** The piece runs from 0 to 1. The estimates rest on the cubic that fits its ends, with room to spare. */
export class Piece {
  constructor(
    readonly start: Real,
    readonly end: Real,
    readonly startSlope: Real,
    readonly endSlope: Real,
    /** How much of the differences between these may be rounding. */
    readonly noise: Operand = 0,
  ) {}

  times(sign: Operand): Piece {
    const { start, end, startSlope, endSlope, noise } = this;
    return new Piece(start.mul(sign), end.mul(sign), startSlope.mul(sign), endSlope.mul(sign), noise);
  }

  /** The same, but for the chord's slope at both ends where `straight` holds. */
  straightened(straight: Mask): Piece {
    const { start, end, startSlope, endSlope, rise, noise } = this;
    return new Piece(start, end, straight.select(rise, startSlope), straight.select(rise, endSlope), noise);
  }

  /** Its slopes are of one sign, and both far too steep for its rise. */
  get isContradictory(): Mask {
    const { startSlope, endSlope } = this;
    return startSlope.min(endSlope).max(startSlope.max(endSlope).neg()).gt(this.rise.abs().mul(2));
  }

  get rise(): Real {
    return this.end.sub(this.start);
  }

  /** How far the slopes are from the chord's. The cubic strays from the chord by a quarter of this at most. */
  get bend(): Real {
    return this.startSlope.sub(this.rise).abs().add(this.endSlope.sub(this.rise).abs());
  }

  /** A bound from above that needs no knowledge of the shape. */
  get roof(): Real {
    return this.start.max(this.end).add(this.bend.mul(0.5));
  }

  get isNearlyStraight(): Mask {
    return this.bend.le(this.rise.abs().add(this.noise));
  }

  get isMonotone(): Mask {
    const { rise } = this;
    return this.startSlope.sub(rise).abs().max(this.endSlope.sub(rise).abs()).le(rise.abs().add(this.noise));
  }

  /** Monotone, convex or concave: it turns once at most. */
  get isSimple(): Mask {
    const turn = this.startSlope.sub(this.endSlope).abs();
    return this.isMonotone.or(this.cubic.abs().mul(3).le(turn.add(this.noise)));
  }

  get hasPeak(): Mask {
    return this.isSimple.and(this.startSlope.gt(0)).and(this.endSlope.lt(0));
  }

  /** A closer bound from above. A concave curve lies under its tangents. */
  get ceiling(): Real {
    const underTangents = this.start.add(this.startSlope).min(this.end.sub(this.endSlope));
    return this.hasPeak.select(underTangents, this.isSimple.select(this.start.max(this.end), this.roof));
  }

  /** Where the cubic peaks, given that it has a peak. */
  get peak(): Real {
    const [b, c] = [this.quadratic.div(this.startSlope), this.cubic.div(this.startSlope)];
    return b.square().sub(c.mul(3)).max(0).sqrt().sub(b).reciprocal();
  }

  /** Twice what a parabola with these slopes peaks above its higher end. */
  get gain(): Real {
    const flatter = this.startSlope.min(this.endSlope.neg());
    return flatter.mul(flatter.div(this.startSlope.sub(this.endSlope)));
  }

  /** Where the cubic is zero, given that it is nearly straight: Newton's method from the chord's zero. */
  get zero(): Real {
    const { start, startSlope, quadratic, cubic } = this;
    const improve = (x: Real): Real => {
      const value = cubic.mul(x).add(quadratic).mul(x).add(startSlope).mul(x).add(start);
      return x.sub(value.div(cubic.mul(x).mul(3).add(quadratic.mul(2)).mul(x).add(startSlope)));
    };
    return improve(improve(start.neg().div(this.rise)));
  }

  private get cubic(): Real {
    return this.startSlope.add(this.endSlope).sub(this.rise.mul(2));
  }

  private get quadratic(): Real {
    return this.rise.sub(this.startSlope).sub(this.cubic);
  }
}
