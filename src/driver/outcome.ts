import type { Statistics } from "../statistics/statistics.js";
import type { Tally } from "../statistics/tally.js";

/** One array for each name, with an entry for each member. */
export type Columns<Name extends string = string> = Record<Name, Float64Array>;

/** States at the save times. Slot j of member m is entry m·count + j; a slot that was not reached is NaN. */
export interface Saved<State extends string = string> {
  readonly count: number;
  readonly t: Float64Array;
  readonly states: Columns<State>;
}

/** Recorded events, an entry each, by member and then in the order of integration. */
export interface Events<State extends string = string> {
  readonly names: readonly string[];
  /** The member's index in the whole ensemble. */
  readonly member: Float64Array;
  /** Positions in `names`. */
  readonly event: Uint16Array;
  readonly t: Float64Array;
  /** The states as each event found them, before its `set`. */
  readonly states: Columns<State>;
  /** How many more fired, but were past their member's `maxEvents`. */
  readonly dropped: number;
}

export type BodyComponent = "x" | "y" | "z" | "vx" | "vy" | "vz";

/** The states of a large system of N bodies, which `final` and `saved.states` then leave out. */
export interface Bodies {
  readonly names: readonly string[];
  /** Body i of member m is entry m·N + i. */
  readonly final: Columns<BodyComponent>;
  /** Body i in slot j of member m is entry (m·saved.count + j)·N + i. */
  readonly saved?: Columns<BodyComponent>;
}

/** What became of some members. */
export interface Outcome<State extends string = string, Observed extends string = string> {
  /** The parameters and initial values that differ by member. */
  readonly inputs: Columns;
  /** The time reached: the end, or the last good time of a member that failed. */
  readonly t: Float64Array;
  readonly final: Columns<State>;
  readonly observed: Columns<Observed>;
  /** Positions in `STATUSES`: 0 is "ok". */
  readonly status: Uint8Array;
  /** Accepted steps. */
  readonly steps: Float64Array;
  /** For a method that switches: the share of the steps that its stable method took. */
  readonly stableShare?: Float64Array;
  readonly saved?: Saved<State>;
  readonly statistics?: Statistics<State>;
  /** @internal A batch's share of the statistics. */
  readonly tally?: Tally;
  readonly events?: Events<State>;
  readonly bodies?: Bodies;
}
