// From values to shares of an axis, and back.
import type { Dimension, Numbers, Point, Range } from "./protocol.js";

type Scale = Pick<Dimension, "range" | "log">;

/** 0 at the start of the range, and 1 at its end. */
export function shareOf({ range: [low, high], log }: Scale, value: number): number {
  return log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}

export function valueAt({ range: [low, high], log }: Scale, share: number): number {
  return log ? low * (high / low) ** share : low + (high - low) * share;
}

export function between(scale: Scale, from: number, to: number): Range {
  return [valueAt(scale, from), valueAt(scale, to)];
}

export function padded(range: Range, padding: number): Range {
  return between({ range }, -padding, 1 + padding);
}

/** The range of the finite values, less the share `trim` at each end. It is never empty. */
export function extent(values: Numbers, trim = 0): Range {
  const stride = Math.ceil(values.length / 50_000);
  const kept: number[] = [];
  for (let i = 0; i < values.length; i += stride) if (Math.abs(values[i]) < 1e300) kept.push(values[i]);
  const sorted = Float64Array.from(kept).sort();
  const cut = Math.floor(trim * sorted.length);
  const [low = 0, high = 1] = [sorted[cut], sorted.at(-1 - cut)];
  const margin = high - low > 1e-12 * Math.abs(high) ? 0 : Math.abs(high) / 10 || 1;
  return [low - margin, high + margin];
}

/** Widens one of the ranges, so that a unit is as long on both. */
export function equalScales(x: Range, y: Range, [width, height]: Point): [Range, Range] {
  const excess = (y[1] - y[0]) / height / ((x[1] - x[0]) / width);
  return excess > 1 ? [padded(x, (excess - 1) / 2), y] : [x, padded(y, (1 / excess - 1) / 2)];
}

/** A number for a label, with a real minus sign. */
export function brief(value: number, digits = 4): string {
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e7);
  return (plain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−");
}
