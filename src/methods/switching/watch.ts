// What a member remembers of its stiffness, and the rule by which it changes methods.
import { mapColumns, type MemberBlock } from "../../kernel/block.js";
import type { Variable } from "../../kernel/builder.js";
import type { Mask, Real } from "../../kernel/values.js";
import type { System } from "../method.js";

/** Stiff steps before the first switch. A solution that merely settles near its end should not need a second kernel. */
const FIRST_PATIENCE = 40;
const PATIENCE = 10;
/** A member that would need more explicit steps than this shows only the later patience. */
const HOPELESS_STEPS = 1e5;
/** Steps in a row that the explicit method would have served better, before it takes over again. */
const CALM_STEPS = 5;
/** A member's index is held in two parts, so that f32 keeps it exactly. */
const BLOCK = 2 ** 20;

export class StiffnessWatch {
  /** 0 in the explicit method. In the stable one, 1 more than the steps taken there, up to a bound. */
  private readonly stay: Variable;
  /** The evidence for a change, in steps. */
  private readonly score: Variable;
  /** The score at which the member turns to the stable method. 0 until it first has. */
  private readonly patience: Variable;

  constructor(private readonly system: System) {
    const { k } = system;
    [this.stay, this.score, this.patience] = ["stay", "score", "patience"].map((name) => k.field(`stiffness.${name}`));
    for (const [name, part] of [
      ["high", (index: number) => Math.floor(index / BLOCK)],
      ["low", (index: number) => index % BLOCK],
    ] as const) {
      k.retain(system.input(`member.${name}`, true, ({ indices }) => mapColumns([indices], part)));
    }
  }

  isStiff(): Mask {
    return this.stay.get().gt(0);
  }

  hasBeenStiff(): Mask {
    return this.patience.get().gt(0);
  }

  /** After a step of the explicit method. */
  noteExplicit(nearLimit: Mask, h: Real): void {
    const { k } = this.system;
    const score = this.score.get().sub(2).add(nearLimit.select(3, 0)).max(0);
    this.score.set(score);
    k.if(score.ge(PATIENCE), () => {
      const span = this.system.timingInput("span", (members) => members.span);
      const first = h.abs().mul(HOPELESS_STEPS).lt(span).select(PATIENCE, FIRST_PATIENCE);
      k.if(score.ge(this.hasBeenStiff().select(this.patience.get(), first)), () => {
        this.stay.set(1);
        this.score.set(0);
        this.patience.set(this.patience.get().max(PATIENCE));
      });
    });
  }

  /** After a step of the stable method. `back` runs where the member returns to the explicit one. */
  noteStable(calm: Mask, back: () => void): void {
    const [stay, score] = [this.stay.get().add(1).min(1000), calm.select(this.score.get().add(1), 0)];
    this.stay.set(stay);
    this.score.set(score);
    this.system.k.if(score.ge(CALM_STEPS), () => {
      // A switch that gained nothing is not tried again so soon.
      this.patience.set(stay.le(2 * CALM_STEPS).select(this.patience.get().mul(2).min(1e4), PATIENCE));
      this.stay.set(0);
      this.score.set(0);
      back();
    });
  }
}

/** The places in a block of the members that have been stiff, and their indices in the ensemble. */
export function stiffMembers(block: MemberBlock): { places: number[]; indices: number[] } {
  const places: number[] = [];
  block.read("stiffness.patience").forEach((patience, place) => patience > 0 && places.push(place));
  return { places, indices: places.map((m) => block.get("member.high", m) * BLOCK + block.get("member.low", m)) };
}
