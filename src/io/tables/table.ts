// What every file format is given: a table, some rows at a time.
import type { OutputFile } from "../output-file.js";

export interface TableColumn {
  readonly name: string;
  readonly values: Float64Array | Uint32Array | Uint16Array | Uint8Array;
  /** Whether the values are whole numbers, to be stored as such. */
  readonly whole?: boolean;
  /** Makes it a column of text: the values are positions in this list. */
  readonly labels?: readonly string[];
}

/** Columns of one length and distinct names. All the rows of a table have the same columns. */
export type Rows = readonly TableColumn[];

export interface TableHeading {
  /** Where the numbers came from, as plain data. Every format but CSV carries it. */
  readonly about: Readonly<Record<string, unknown>>;
  /** The rows as an array of several dimensions, slowest first, where they form one. */
  readonly shape?: readonly number[];
}

/** Its bytes do not depend on how the rows were cut. `write` is called at least once, if only with no rows. */
export interface TableWriter {
  write(rows: Rows): Promise<void>;
  finish(): Promise<void>;
}

export type TableFormat = (file: OutputFile, heading: TableHeading) => TableWriter;

export function textColumn(name: string, texts: readonly string[]): TableColumn {
  const codes = new Map([...new Set(texts)].map((text, code) => [text, code]));
  return { name, labels: [...codes.keys()], values: Uint32Array.from(texts, (text) => codes.get(text) as number) };
}

/** Takes a name, with as many underscores after it as set it apart from those taken before. */
export function claimName(name: string, taken: Set<string>): string {
  let free = name;
  while (taken.has(free)) free += "_";
  taken.add(free);
  return free;
}

/** Whole numbers from 0 to 2^53 as 64-bit integers, without a BigInt for each. */
export function toInt64(values: ArrayLike<number>): BigInt64Array {
  const words = new Uint32Array(2 * values.length);
  for (let i = 0; i < values.length; i++) {
    words[2 * i] = values[i];
    words[2 * i + 1] = Math.floor(values[i] / 2 ** 32);
  }
  return new BigInt64Array(words.buffer);
}

/** A column of text as the narrowest signed integers that hold its positions. */
export function toCodes(values: ArrayLike<number>, labels: readonly string[]): Int8Array | Int32Array {
  return new (labels.length <= 128 ? Int8Array : Int32Array)(values);
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
