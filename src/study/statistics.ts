// The study's `statistics` key.
import * as v from "valibot";
import { didYouMean, formatCount, quote, StudyError } from "../errors.js";
import { constantOf, flag, formula, isList, isTable, list, named, object, oneOf, pair } from "./validate.js";
import { text, whole } from "./validate.js";
import type { Quantity } from "../statistics/tally.js";

export const DEFAULT_BINS = 64;
/** Save times × states, and that × bins. Both fit the smallest buffers that WebGPU allows. */
const [MOST_CELLS, MOST_BINS] = [200_000, 10_000_000];

const interval = pair(formula, "[low, high]");
const settings = object({
  states: v.optional(list(text)),
  bins: v.optional(whole(1, 65_536)),
  range: v.optional(oneOf("[low, high], or that for each state", [isList, interval], [isTable, named(interval, text)])),
  keepSaved: v.optional(flag),
});

export const statisticsSchema = oneOf(
  "true, false or { states, bins, range, keepSaved }",
  [(value) => typeof value === "boolean", flag],
  [isTable, settings],
);

export interface StatisticsPlan {
  readonly quantities: readonly Quantity[];
  /** Whether results also have each member's saved states. */
  readonly keepSaved: boolean;
}

export function planStatistics(
  spec: v.InferOutput<typeof statisticsSchema> | undefined,
  known: readonly string[],
  times: number | undefined,
): StatisticsPlan | undefined {
  if (!spec) return undefined;
  if (times === undefined) {
    const reason = "these need save times, such as save = { count = 100 }. For the end alone, use { count = 1 }.";
    throw new StudyError(reason, { path: "statistics" });
  }
  const {
    states = known,
    bins,
    range,
    keepSaved = false,
  } = spec === true ? ({} as v.InferOutput<typeof settings>) : spec;
  if (states.length === 0)
    throw new StudyError('list the states to reduce, as in states = ["Sun_x"].', { path: "statistics" });
  requireAmong(states, known, "a state", "statistics.states");
  if (range instanceof Map) requireAmong([...range.keys()], states, "a state with statistics", "statistics.range");
  const quantities = [...new Set(states)].map((name): Quantity => {
    const [ends, path] = range instanceof Map ? [range.get(name), `range.${name}`] : [range, "range"];
    if (!ends && !bins) return { name };
    if (!ends && bins && bins < 4)
      throw new StudyError("without a range, a histogram needs at least 4 bins.", { path: "statistics.bins" });
    return { name, binning: { bins: bins ?? DEFAULT_BINS, range: ends && readRange(ends, `statistics.${path}`) } };
  });
  const allBins = quantities.reduce((total, { binning }) => total + (binning?.bins ?? 0), 0);
  for (const [each, what, limit] of [
    [quantities.length, "states", MOST_CELLS],
    [allBins, "bins", MOST_BINS],
  ] as const) {
    if (times * each <= limit) continue;
    const reason = `${formatCount(times)} times × ${formatCount(each)} ${what} is more than the limit of ${formatCount(limit)}.`;
    throw new StudyError(`${reason} Save less often, or ask for fewer ${what}.`, { path: "statistics" });
  }
  return { quantities, keepSaved };
}

function requireAmong(names: readonly string[], known: readonly string[], what: string, path: string): void {
  const allowed = new Set(known);
  const stranger = names.find((name) => !allowed.has(name));
  if (stranger === undefined) return;
  throw new StudyError(`${quote(stranger)} is not ${what}.${didYouMean(stranger, known)}`, { path });
}

function readRange(ends: readonly (string | number)[], path: string): number[] {
  const [low, high] = ends.map((end) => constantOf(end, path) + 0);
  if (low < high && high - low < Infinity) return [low, high];
  throw new StudyError(`the range must rise by a finite amount, but it is [${low}, ${high}].`, { path });
}
