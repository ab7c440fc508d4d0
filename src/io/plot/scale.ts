// From values to places, and the ticks that name them.
import { ticks, tickStep } from "d3-array";
import type { Dimension, Numbers, Range } from "./figure.js";

export interface Ticks {
  readonly major: readonly { readonly value: number; readonly label: string }[];
  readonly minor: readonly number[];
  /** The axis label, with the offset and power of ten that the ticks leave out. */
  readonly label: string;
}

/** Beyond this, the length of a range would overflow. */
const LARGEST = 1e307;

const isDrawable = (value: number, log = false): boolean => Math.abs(value) <= LARGEST && (!log || value > 0);

/** The least and the greatest value that can be drawn; Infinity and -Infinity if there is none. */
export function extent(arrays: readonly Numbers[], log = false): Range {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (let i = 0; i < values.length; i++) {
      if (!isDrawable(values[i], log)) continue;
      low = Math.min(low, values[i]);
      high = Math.max(high, values[i]);
    }
  }
  return [low, high];
}

export class Scale {
  readonly log: boolean;
  private readonly low: number;
  private readonly high: number;

  /** `padding` is the share of the data's range that is left free at each end. */
  constructor(
    private readonly dimension: Dimension,
    data: Range,
    padding: number,
  ) {
    this.log = dimension.log ?? false;
    let [low, high] = (dimension.range ?? data).map((value) => this.warp(value));
    if (!(low <= high)) [low, high] = [0, 1];
    const size = Math.max(Math.abs(low), Math.abs(high));
    const flat = high - low <= Math.max(size * 4e-15, 1e-300);
    const margin = flat ? (this.log || size < 1e-290 ? 1 : size / 10) : dimension.range ? 0 : (high - low) * padding;
    [this.low, this.high] = [low - margin, high + margin];
  }

  private warp(value: number): number {
    return this.log ? Math.log10(value) : value;
  }

  get span(): number {
    return this.high - this.low;
  }

  /** 0 at the low end and 1 at the high end; NaN for a value that cannot be drawn. */
  fraction(value: number): number {
    return isDrawable(value, this.log) ? (this.warp(value) - this.low) / this.span : NaN;
  }

  /** The same scale, longer by a factor about its middle. */
  widened(factor: number): Scale {
    const margin = (this.span * (factor - 1)) / 2;
    const [low, high] = [this.low - margin, this.high + margin].map((end) => (this.log ? 10 ** end : end));
    return new Scale({ ...this.dimension, range: [low, high] }, [low, high], 0);
  }

  ticks(count: number): Ticks {
    const { label } = this.dimension;
    if (!this.log) return linearTicks(this.low, this.high, count, label);
    if (this.span < 0.8) return linearTicks(10 ** this.low, 10 ** this.high, count, label);
    return { ...logTicks(this.low, this.high, count), label };
  }
}

const minus = (number: string): string => number.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
const power = (exponent: number): string =>
  `10${String(exponent).replace(/./g, (digit) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(digit)])}`;
const decade = (value: number): number => Math.floor(Math.log10(value) + 1e-9);

/** A number as it stands in a label: 0.25, or 1.5×10⁻⁹. */
export function formatNumber(value: number, digits = 4): string {
  const [mantissa, exponent] = value
    .toExponential(digits - 1)
    .split("e")
    .map(Number);
  if (!(Math.abs(exponent) > 4)) return minus(String(Number(value.toPrecision(digits))));
  return `${mantissa === 1 ? "" : `${minus(String(mantissa))}×`}${power(exponent)}`;
}

function linearTicks(low: number, high: number, count: number, name: string): Ticks {
  // Ticks that differ only in their last digits are counted from the roundest number among them.
  const narrow = high - low < 1e-4 * Math.max(Math.abs(low), Math.abs(high));
  let offset = 0;
  for (let digits = 1; narrow && digits <= 17 && Math.abs(offset - (low + high) / 2) > high - low; digits++)
    offset = Number(((low + high) / 2).toPrecision(digits));
  const [from, to] = [low - offset, high - offset];
  const size = decade(Math.max(Math.abs(from), Math.abs(to)));
  const exponent = size >= 5 || size <= -4 ? size : 0;
  const unit = Number(`1e${exponent}`);
  while (ticks(from / unit, to / unit, count).length < 3 && count < 10) count++;
  const decimals = Math.max(0, -decade(tickStep(from / unit, to / unit, count)));
  const shifted = narrow ? `${name} ${offset < 0 ? "+" : "−"} ${formatNumber(Math.abs(offset), 15)}` : name;
  return {
    major: ticks(from / unit, to / unit, count).map((tick) => ({
      value: offset + tick * unit,
      label: minus(tick.toFixed(decimals)),
    })),
    minor: [],
    label: exponent === 0 ? shifted : `${narrow ? `(${shifted})` : shifted} / ${power(exponent)}`,
  };
}

/** `low` and `high` are exponents. */
function logTicks(low: number, high: number, count: number): Omit<Ticks, "label"> {
  const stride = Math.max(1, Math.round(tickStep(low, high, count + 1)));
  const major = [];
  const minor = [];
  for (let exponent = Math.floor(low); exponent <= high + 1e-9; exponent++) {
    for (let digit = 1; digit <= (high - low <= 9 && stride === 1 ? 9 : 1); digit++) {
      const place = exponent + Math.log10(digit);
      if (place < low - 1e-9 || place > high + 1e-9) continue;
      const value = Number(`${digit}e${exponent}`);
      if (high - low < 2 && [1, 2, 5].includes(digit)) major.push({ value, label: formatNumber(value) });
      else if (digit === 1 && exponent % stride === 0) major.push({ value, label: power(exponent) });
      else if (high - low < 60) minor.push(value);
    }
  }
  return { major, minor };
}
