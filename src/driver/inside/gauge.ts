// Follows a formula from step to step in a kernel.
import type { Expr } from "../../formula/graph.js";
import type { Variable, Vec } from "../../kernel/builder.js";
import type { Mask, Real } from "../../kernel/values.js";
import type { KernelSystem } from "../system.js";
import { Piece } from "./piece.js";
import type { StepView } from "./view.js";
import { watched, type Watched } from "./watched.js";

/** A piece in which a periodic function turns further than this could hide a whole swing. */
const MOST_TURN = 1.5;
/** An adaptive step knows nothing of a formula that is not tame, so that is looked at this often in a run at least. */
const LEAST_LOOKS = 128;

export function finiteOrZero(x: Real): Real {
  return x.isFinite().select(x, 0);
}

/** The pieces into which periodic functions that turn at this pace divide a length of time. */
export function piecesNeeded(system: KernelSystem, pace: Expr, length: Real, t: Real, y: Vec): Real {
  return finiteOrZero(system.evaluate([pace], t, y).at(0))
    .mul(length)
    .mul(1 / MOST_TURN);
}

/** Whether samples of a piece of this length, up to `t`, may miss features of the formula. */
export function isTooLong(system: KernelSystem, { isTame, pace }: Watched, length: Real, t: Real, y: Vec): Mask {
  const turns = piecesNeeded(system, pace, length, t, y).gt(1);
  if (isTame || !system.tolerance) return turns;
  return turns.or(length.mul(LEAST_LOOKS).gt(system.timingInput("span", (members) => members.span)));
}

export class Gauge {
  readonly formulas: Watched;
  /** Where the trajectory has been examined up to. */
  readonly value: Variable;
  readonly rate: Variable;

  constructor(
    private readonly system: KernelSystem,
    formula: Expr,
    path: string,
  ) {
    this.formulas = watched(system.problem.model, formula);
    [this.value, this.rate] = [system.k.field(`${path}.value`), system.k.field(`${path}.rate`)];
  }

  read(t: Real, y: Vec): [value: Real, rate: Real] {
    const values = this.system.evaluate([this.formulas.value, this.formulas.rate], t, y);
    return [values.at(0), values.at(1)];
  }

  /** The size of the formula's terms, and the rounding that they and the time bring. */
  scale(t: Real, y: Vec): { size: Real; timeNoise: Real; noise: Real } {
    const sizes = this.system.evaluate([this.formulas.size, this.formulas.timeSize], t, y);
    const [size, timeSize] = [finiteOrZero(sizes.at(0)), finiteOrZero(sizes.at(1))];
    const { epsilon } = this.system.k.format;
    return { size, timeNoise: timeSize.mul(epsilon), noise: size.add(timeSize).mul(4 * epsilon) };
  }

  isNearPole(t: Real, y: Vec): Mask {
    const { value, steepening } = this.formulas;
    if (!steepening) return this.system.k.mask(false);
    const found = this.system.evaluate([value, steepening], t, y);
    return found
      .at(0)
      .isFinite()
      .not()
      .or(finiteOrZero(found.at(1)).gt(1));
  }

  moveTo(value: Real, rate: Real): void {
    this.value.set(value);
    this.rate.set(rate);
  }

  /**
   * Moves to the end of a step, and gives the step as one piece. `unclear` says that the piece cannot be relied on.
   * `rewind` goes back to the step's start, for a closer look.
   */
  glance({ t, h, next }: StepView): { piece: Piece; unclear: Mask; rewind(): void } {
    const [start, startRate] = [this.value.get(), this.rate.get()];
    const [end, endRate] = this.read(t.add(h), next);
    this.moveTo(end, endRate);
    const piece = new Piece(start, end, startRate.mul(h), endRate.mul(h));
    return {
      piece,
      unclear: piece.bend.isNaN().or(isTooLong(this.system, this.formulas, h.abs(), t.add(h), next)),
      rewind: () => this.moveTo(start, startRate),
    };
  }
}
