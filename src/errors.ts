import { distance } from "fastest-levenshtein";

/** Where in a study a fault lies. */
export interface Place {
  /** The dotted key, such as `model.hamiltonian`. */
  readonly path?: string;
  /** The text at fault, and the range to underline in it. */
  readonly excerpt?: { readonly text: string; readonly start: number; readonly end: number };
}

/** The study or the command is wrong. Nothing was computed. */
export class StudyError extends Error {
  override readonly name = "StudyError";
  constructor(
    readonly reason: string,
    readonly place: Place = {},
  ) {
    super(`${place.path ? `${place.path}: ` : ""}${reason}${place.excerpt ? underline(place.excerpt) : ""}`);
  }
}

/** A valid study could not be run to its end. */
export class RunError extends Error {
  override readonly name: string = "RunError";
}

/** The GPU is missing, lost, too small or wrong. `backend: "auto"` answers this by taking the CPU. */
export class DeviceError extends RunError {
  override readonly name: string = "DeviceError";
}

function underline({ text, start, end }: NonNullable<Place["excerpt"]>): string {
  const from = Math.max(0, start - 40);
  const to = Math.min(text.length, start + 60);
  const lead = from > 0 ? "... " : "";
  const line = text.slice(from, to).replace(/\p{Cc}/gu, " ");
  const marks = "^".repeat(Math.max(1, Math.min(end, to) - start));
  return `\n  ${lead}${line}${to < text.length ? " ..." : ""}\n  ${" ".repeat(lead.length + start - from)}${marks}`;
}

/** A user's text inside a message: quoted, short, and free of terminal control codes. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}

/** ` Did you mean "x"?` for the nearest of the known words, or nothing when none is near. */
export function didYouMean(word: string, known: Iterable<string>): string {
  const wanted = word.slice(0, 100).toLowerCase();
  let best: string | undefined;
  let least = Math.max(2, Math.ceil(wanted.length / 2) + 1);
  for (const candidate of known) {
    // A shared first letter breaks ties.
    const gap = distance(wanted, candidate.toLowerCase()) - (candidate[0] === word[0] ? 0.25 : 0);
    if (gap < least) [best, least] = [candidate, gap];
  }
  return best === undefined ? "" : ` Did you mean ${quote(best)}?`;
}

/** A count as people read it: 1,000,000, or 1e+15 when that is too long. */
export function formatCount(count: number): string {
  return count < 1e13 ? String(count).replace(/\B(?=(\d{3})+$)/g, ",") : Number(count.toPrecision(3)).toExponential();
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
