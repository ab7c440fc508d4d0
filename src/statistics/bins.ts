// The bins of a histogram. Its counts have two more places: below the first bin, and above the last.

export interface Binning {
  readonly bins: number;
  /** Without it, the bins follow the values. */
  readonly range?: readonly number[];
}

export interface Extremes {
  readonly min: number;
  readonly max: number;
}

/** floor(x / width), also where the quotient underflows. */
function binOf(x: number, width: number): number {
  return x < 0 ? Math.min(-1, Math.floor(x / width)) : Math.floor(x / width);
}

/**
 * The narrowest bins that hold the extremes, among those whose width is a power of two and that have an edge at 0.
 * More values can only join such bins, and never cut one, so histograms of parts add up to that of the whole.
 */
function lattice({ min, max }: Extremes, bins: number): { width: number; first: number } {
  const bits = new BigUint64Array(Float64Array.of(Math.max(-min, max, 0)).buffer)[0];
  const finest = Math.max(-1022, Number(bits >> 52n) - 1023 - 50);
  let width = 2 ** Math.max(finest, Math.floor(Math.log2((max / 2 - min / 2) / bins)) - 1);
  while (binOf(max, width) - binOf(min, width) >= bins) width *= 2;
  return { width, first: binOf(min, width) };
}

/** The bins' rising edges, one more than there are bins. */
export function edgesOf(extremes: Extremes, { bins, range }: Binning): Float64Array {
  const edges = new Float64Array(bins + 1);
  if (range) {
    const [low, high] = range;
    for (let i = 0; i < bins; i++) edges[i] = low + i * ((high - low) / bins);
    return edges.fill(high, bins);
  }
  if (extremes.min > extremes.max) return edges.fill(NaN);
  const { width, first } = lattice(extremes, bins);
  for (let i = 0; i <= bins; i++) edges[i] = (first + i) * width;
  return edges;
}

/** A value's place in the counts is the number of these that it reaches. The last bin includes its upper edge. */
export function thresholdsOf(extremes: Extremes, binning: Binning): Float64Array {
  const edges = edgesOf(extremes, binning);
  edges[binning.bins] += 0;
  if (edges[binning.bins] < Infinity)
    new BigInt64Array(edges.buffer)[binning.bins] += edges[binning.bins] < 0 ? -1n : 1n;
  return edges;
}

/** Adds the counts of some values, whose extremes are `part`, to those of more, whose extremes are `whole`. */
export function addCounts(total: number[], whole: Extremes, counts: number[], part: Extremes, binning: Binning): void {
  if (binning.range) return counts.forEach((count, place) => (total[place] += count));
  const [fine, coarse] = [lattice(part, binning.bins), lattice(whole, binning.bins)];
  for (let bin = 0; bin < binning.bins; bin++) {
    if (counts[bin + 1] === 0) continue;
    total[binOf(fine.first + bin, coarse.width / fine.width) - coarse.first + 1] += counts[bin + 1];
  }
}
