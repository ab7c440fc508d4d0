// Statistics across members, as users get them. docs/statistics.md is the reference.
import { edgesOf, type Binning } from "./bins.js";
import { addExact, quotient } from "./exact.js";
import type { Cell, Tally } from "./tally.js";

export interface Histograms {
  readonly bins: number;
  /** Bin i at save time j runs from `edges[j·(bins + 1) + i]` up to the next edge. The last bin includes its end. */
  readonly edges: Float64Array;
  /** Bin i at save time j is entry j·bins + i. */
  readonly counts: Float64Array;
  /** At each save time, the members outside the study's `range`. */
  readonly below: Float64Array;
  readonly above: Float64Array;
}

/** An entry for each save time; NaN where there are too few members. */
export interface StateStatistics {
  /** The members that did not fail, and that reached this time. */
  readonly count: Float64Array;
  readonly mean: Float64Array;
  /** The sample variance: its divisor is count − 1. */
  readonly variance: Float64Array;
  readonly min: Float64Array;
  readonly max: Float64Array;
  readonly histograms?: Histograms;
}

export interface Statistics<State extends string = string> {
  readonly t: Float64Array;
  /** The members that failed. They are left out at every time, also before they failed. */
  readonly failed: number;
  /** Every state, or those that the study lists. */
  readonly states: Record<State, StateStatistics>;
}

function variance({ count, sum: [sum, sumExponent], squares: [squares, exponent] }: Cell): number {
  const n = BigInt(count);
  return quotient(addExact([n * squares, exponent], [-sum * sum, 2 * sumExponent]), n * (n - 1n));
}

function histograms(cells: readonly Cell[], binning: Binning): Histograms {
  const { bins } = binning;
  const [edges, counts] = [new Float64Array(cells.length * (bins + 1)), new Float64Array(cells.length * bins)];
  cells.forEach((cell, slot) => {
    edges.set(edgesOf(cell, binning), slot * (bins + 1));
    counts.set((cell.counts as number[]).slice(1, -1), slot * bins);
  });
  const outside = (place: number): Float64Array => Float64Array.from(cells, (cell) => (cell.counts as number[])[place]);
  return { bins, edges, counts, below: outside(0), above: outside(bins + 1) };
}

export function statisticsOf({ t, failed, quantities, cells }: Tally): Statistics {
  const states = quantities.map(({ name, binning }, i): [string, StateStatistics] => {
    const series = t.map((_, slot) => cells[slot * quantities.length + i]);
    const column = (fewest: number, value: (cell: Cell) => number): Float64Array =>
      Float64Array.from(series, (cell) => (cell.count < fewest ? NaN : value(cell)));
    return [
      name,
      {
        count: column(0, ({ count }) => count),
        mean: column(1, ({ sum, count }) => quotient(sum, BigInt(count))),
        variance: column(2, variance),
        min: column(1, ({ min }) => min),
        max: column(1, ({ max }) => max),
        ...(binning && { histograms: histograms(series, binning) }),
      },
    ];
  });
  return { t: Float64Array.from(t), failed, states: Object.fromEntries(states) };
}
