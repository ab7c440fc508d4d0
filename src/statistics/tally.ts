// What is kept of some members' saved states. Tallies merge exactly: in any order, and wherever batches were cut.
import { StudyError } from "../errors.js";
import { addCounts, type Binning, type Extremes } from "./bins.js";
import { addExact, type Exact } from "./exact.js";

/** Of one state at one save time. Without values, `min` is Infinity and `max` is −Infinity. */
export interface Cell extends Extremes {
  readonly count: number;
  readonly sum: Exact;
  readonly squares: Exact;
  /** The histogram. */
  counts?: number[];
}

export interface Quantity {
  readonly name: string;
  readonly binning?: Binning;
}

/** Checkpoints store it as it is, so a change here is a change of their format. */
export interface Tally {
  readonly members: number;
  readonly failed: number;
  /** NaN for a save time that lies in no member's span. */
  readonly t: readonly number[];
  readonly quantities: readonly Quantity[];
  /** Quantity i at save time j is cell j·quantities.length + i. */
  readonly cells: readonly Cell[];
}

/** The time of a save slot, which members must share if they have it. */
export function commonTime(a: number, b: number): number {
  if (Number.isNaN(a) || Number.isNaN(b) || a === b) return Number.isNaN(a) ? b : a;
  const reason = `members must be saved at the same times, but one is saved at ${a} where another is at ${b}.`;
  throw new StudyError(`${reason} Use save = { at = [...] }, and run all members in one direction.`, {
    path: "statistics",
  });
}

function mergeCells(a: Cell, b: Cell, binning?: Binning): Cell {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const cell: Cell = {
    count: a.count + b.count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
    sum: addExact(a.sum, b.sum),
    squares: addExact(a.squares, b.squares),
  };
  if (!binning) return cell;
  cell.counts = new Array<number>(binning.bins + 2).fill(0);
  for (const part of [a, b]) addCounts(cell.counts, cell, part.counts as number[], part, binning);
  return cell;
}

export function mergeTallies(a: Tally | undefined, b: Tally): Tally {
  if (!a) return b;
  const { quantities } = a;
  return {
    members: a.members + b.members,
    failed: a.failed + b.failed,
    t: a.t.map((time, slot) => commonTime(time, b.t[slot])),
    quantities,
    cells: a.cells.map((cell, i) => mergeCells(cell, b.cells[i], quantities[i % quantities.length].binning)),
  };
}
