// The memory of a batch of members, in the kernel's own number format.
import type { Layout, Slot } from "./ir.js";
import type { Precision } from "./precision.js";

/** One value for each member, or one for all. */
export type Column = Float64Array | number;

export type Numbers = Float32Array<ArrayBuffer> | Float64Array<ArrayBuffer>;

export function valueAt(column: Column, member: number): number {
  return typeof column === "number" ? column : column[member];
}

export function expand(column: Column, count: number): Float64Array {
  return typeof column === "number" ? new Float64Array(count).fill(column) : column;
}

/** Applies `f` member by member. The result is one number if every column is. */
export function mapColumns(columns: readonly Column[], f: (...values: number[]) => number): Column {
  const varying = columns.find((column) => typeof column !== "number");
  if (!varying) return f(...(columns as number[]));
  const result = new Float64Array(varying.length);
  const [a, b = 0, c = 0, d = 0] = columns;
  for (let i = 0; i < result.length; i++) result[i] = f(valueAt(a, i), valueAt(b, i), valueAt(c, i), valueAt(d, i));
  return result;
}

export function allocate(precision: Precision, length: number): Numbers {
  return precision === "f64" ? new Float64Array(length) : new Float32Array(precision === "df64" ? 2 * length : length);
}

function encode(precision: Precision, target: Numbers, offset: number, count: number, source: Column): void {
  if (precision !== "df64") {
    if (typeof source === "number") target.fill(source, offset, offset + count);
    else target.set(source, offset);
    return;
  }
  for (let i = 0; i < count; i++) {
    const value = valueAt(source, i);
    const high = Math.fround(value);
    target[2 * (offset + i)] = high;
    target[2 * (offset + i) + 1] = Number.isFinite(high) ? value - high : 0;
  }
}

export function encodeAll(precision: Precision, values: Float64Array): Numbers {
  const encoded = allocate(precision, values.length);
  encode(precision, encoded, 0, values.length, values);
  return encoded;
}

export function decodeAll(precision: Precision, numbers: Numbers): Float64Array<ArrayBuffer> {
  if (precision !== "df64") return new Float64Array(numbers);
  return new Float64Array(numbers.length / 2).map((_, i) =>
    Number.isFinite(numbers[2 * i]) ? numbers[2 * i] + numbers[2 * i + 1] : numbers[2 * i],
  );
}

export class MemberBlock {
  /** Row-major: row r of member m is number r·count + m. A df64 number is two entries. */
  readonly data: Numbers;

  /** Without `data`, the members are new: fields are 0, tables NaN, and all are busy. */
  constructor(
    readonly layout: Layout,
    readonly count: number,
    data?: Numbers,
  ) {
    this.data = data ?? allocate(layout.precision, layout.rows * count);
    if (data) return;
    encode(layout.precision, this.data, layout.fieldRows * count, (layout.rows - layout.fieldRows) * count, NaN);
    this.write("busy", 1);
  }

  has(name: string): boolean {
    return this.layout.slots.has(name);
  }

  write(name: string, column: Column, element = 0): void {
    encode(this.layout.precision, this.data, this.offset(name, element), this.count, column);
  }

  read(name: string, element = 0): Float64Array {
    const { data, count } = this;
    const offset = this.offset(name, element);
    if (this.layout.precision !== "df64") return new Float64Array(data.subarray(offset, offset + count));
    const column = new Float64Array(count);
    for (let i = 0; i < count; i++) column[i] = this.decode(offset + i);
    return column;
  }

  get(name: string, member: number, element = 0): number {
    return this.decode(this.offset(name, element) + member);
  }

  /** Every `stride`-th element of a table from `first` on, as `length` values for each member in turn. */
  readSeries(name: string, first: number, stride: number, length: number): Float64Array {
    const series = new Float64Array(this.count * length);
    const base = this.offset(name, first);
    for (let j = 0; j < length; j++) {
      const offset = base + j * stride * this.count;
      for (let member = 0; member < this.count; member++) series[member * length + j] = this.decode(offset + member);
    }
    return series;
  }

  /** A copy of some members. */
  select(members: readonly number[]): MemberBlock {
    const { layout } = this;
    const width = layout.precision === "df64" ? 2 : 1;
    const data = allocate(layout.precision, layout.rows * members.length);
    for (let row = 0, to = 0; row < layout.rows; row++) {
      for (const member of members) {
        for (let part = 0; part < width; part++) data[to++] = this.data[(row * this.count + member) * width + part];
      }
    }
    return new MemberBlock(layout, members.length, data);
  }

  /** Copies members from a block of the same precision: of the slots that both have, those that are `wanted`. */
  copyMembers(
    source: MemberBlock,
    from: readonly number[],
    to: readonly number[],
    wanted: (name: string) => boolean,
  ): void {
    const width = this.layout.precision === "df64" ? 2 : 1;
    for (const [name, { length }] of this.layout.slots) {
      if (!source.has(name) || !wanted(name)) continue;
      for (let element = 0; element < length; element++) {
        const [origin, target] = [source.offset(name, element), this.offset(name, element)];
        for (let part = 0; part < width; part++)
          for (let i = 0; i < from.length; i++)
            this.data[(target + to[i]) * width + part] = source.data[(origin + from[i]) * width + part];
      }
    }
  }

  private decode(position: number): number {
    if (this.layout.precision !== "df64") return this.data[position];
    const high = this.data[2 * position];
    return Number.isFinite(high) ? high + this.data[2 * position + 1] : high;
  }

  private offset(name: string, element: number): number {
    return ((this.layout.slots.get(name) as Slot).row + element) * this.count;
  }
}
