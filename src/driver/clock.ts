// Where in its run a step lies, in a form that loses no digits of a long run in f32.
import { valueAt } from "../kernel/block.js";
import type { Real } from "../kernel/values.js";
import type { Members } from "../study/members.js";
import { BLOCK } from "./counter.js";

export const STAMP_LENGTH = 3;

export interface Clock {
  /** The time from the member's start to the step's, as a length, rounded to the precision. */
  readonly elapsed: Real;
  /** The same in parts: a count of fixed steps and a rest, or 0 and an adaptive clock's two parts. */
  readonly stamp: readonly [blocks: Real, within: Real, rest: Real];
}

/** `step` is absent in an adaptive run. */
export function timeOfStamp(
  part: (i: number) => number,
  step: number | undefined,
  { start, end, span, direction }: Members,
  member: number,
): number {
  const elapsed = (part(0) * BLOCK + part(1)) * (step ?? 1) + part(2);
  if (elapsed >= valueAt(span, member)) return valueAt(end, member);
  return valueAt(start, member) + valueAt(direction, member) * elapsed;
}
