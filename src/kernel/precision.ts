export type Precision = "f32" | "df64" | "f64";

export interface NumberFormat {
  /** The gap between 1 and the next number. */
  readonly epsilon: number;
  readonly maxExponent: number;
  readonly smallest: number;
  readonly largest: number;
  readonly bytes: number;
}

const SINGLE_RANGE = { maxExponent: 127, smallest: 2 ** -126, largest: 3.4028234663852886e38 };

export const FORMATS: Record<Precision, NumberFormat> = {
  f32: { ...SINGLE_RANGE, epsilon: 2 ** -23, bytes: 4 },
  df64: { ...SINGLE_RANGE, epsilon: 2 ** -47, bytes: 8 },
  f64: { maxExponent: 1023, smallest: 2 ** -1022, largest: Number.MAX_VALUE, epsilon: 2 ** -52, bytes: 8 },
};

/** The nearest number that the precision holds. */
export function roundTo(precision: Precision, x: number): number {
  if (precision === "f64") return x;
  const high = Math.fround(x);
  return precision === "f32" || !Number.isFinite(high) ? high : high + Math.fround(x - high);
}
