// What a picture of a run is, and what the user asked of it.
import type { Outcome } from "../../driver/outcome.js";
import type { Problem } from "../../driver/problem.js";
import { didYouMean, formatCount, quote, StudyError } from "../../errors.js";
import type { Dimension, Figure, Range } from "../plot/figure.js";

/** Takes the batches in order. Its memory does not grow with the members, and it does not see where batches are cut. */
export interface Picture {
  add(first: number, part: Outcome): void;
  figure(): Figure;
}

export type Direction = "x" | "y" | "color";

export interface Request {
  readonly problem: Problem;
  /** The members that will come: all, or a shard's. */
  readonly members: { readonly first: number; readonly count: number };
  readonly x?: string;
  /** Several give a panel each. */
  readonly y?: readonly string[];
  readonly color?: string;
  readonly event?: string;
  /** Absent where the picture should choose. */
  readonly log?: ReadonlySet<Direction>;
  readonly ranges: ReadonlyMap<Direction, Range>;
}

export const MOST_PANELS = 4;

/** `log` is the picture's own choice, which holds unless the user made one. */
export function dimension(request: Request, direction: Direction, label: string, log = false): Dimension {
  const range = request.ranges.get(direction);
  return { label, range, log: request.log?.has(direction) ?? (log && !(range && range[0] <= 0)) };
}

export function requireAmong(name: string, known: readonly string[], option: string, what: string): string {
  if (known.includes(name)) return name;
  const all = `${known.slice(0, 20).map(quote).join(", ") || "none"}${known.length > 20 ? " and more" : ""}`;
  throw new StudyError(`${quote(name)} is not ${what}.${didYouMean(name, known)} There are: ${all}.`, {
    path: `--plot-${option}`,
  });
}

/** Refuses options that mean nothing to this kind of picture. */
export function refuse(request: Request, kind: string, ...options: (Direction | "event")[]): void {
  const given = options.find((option) => request[option] !== undefined);
  if (given)
    throw new StudyError(`this does not apply to ${kind}. Choose another --plot-kind.`, { path: `--plot-${given}` });
}

/** The one column of a picture that has a single panel. */
export function singleY({ y }: Request, kind: string): string | undefined {
  if (y && y.length > 1) throw new StudyError(`${kind} takes one column.`, { path: "--plot-y" });
  return y?.[0];
}

/** Whether values say more on a log scale: none is negative, and most are tiny beside the largest. */
export function wantsLog(values: ArrayLike<number>): boolean {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const positive = sorted.filter((value) => value > 0);
  const [median, largest] = [positive[positive.length >> 1], positive[positive.length - 1]];
  return (
    positive.length >= Math.max(3, 0.9 * sorted.length) &&
    sorted[0] >= 0 &&
    median < largest / 50 &&
    positive[0] < largest / 1000
  );
}

export function sentences(...parts: (string | false | 0 | undefined)[]): string | undefined {
  return parts.filter(Boolean).join(" ") || undefined;
}

export function failureNote(failed: number, members: number): string | undefined {
  return failed > 0 ? `Left out: ${formatCount(failed)} of ${formatCount(members)} members, which failed.` : undefined;
}
