// The host's record of each member of a compact system. With the bodies' rows after it, it is the member's column of a block.
import { MemberBlock } from "../kernel/block.js";
import type { Layout, Slot } from "../kernel/ir.js";

export class Ledger {
  readonly layout: Layout;

  /** The names and lengths of the entries. The last holds the bodies. */
  constructor(entries: readonly (readonly [name: string, length: number])[]) {
    const slots = new Map<string, Slot>();
    let rows = 0;
    for (const [name, length] of entries) {
      slots.set(name, { row: rows, length });
      rows += length;
    }
    this.layout = {
      precision: "f64",
      slots,
      rows,
      fieldRows: rows,
      sharedSlots: new Map(),
      sharedDefaults: new Float64Array(),
    };
  }

  blank(count: number): MemberBlock {
    return new MemberBlock(this.layout, count, new Float64Array(this.layout.rows * count));
  }

  /** One entry of one member, as a copy. */
  entry({ data, count }: MemberBlock, member: number, name: string): Float64Array {
    const { row, length } = this.layout.slots.get(name) as Slot;
    const values = new Float64Array(length);
    for (let i = 0; i < length; i++) values[i] = data[(row + i) * count + member];
    return values;
  }

  setEntry({ data, count }: MemberBlock, member: number, name: string, values: ArrayLike<number>): void {
    const { row } = this.layout.slots.get(name) as Slot;
    for (let i = 0; i < values.length; i++) data[(row + i) * count + member] = values[i];
  }

  /** A copy of all but the bodies. */
  log(block: MemberBlock, member: number): Log {
    const names = [...this.layout.slots.keys()].slice(0, -1);
    return new Log(new Map(names.map((name) => [name, this.entry(block, member, name)])));
  }

  setLog(block: MemberBlock, member: number, { entries }: Log): void {
    for (const [name, values] of entries) this.setEntry(block, member, name, values);
  }
}

export class Log {
  constructor(readonly entries: ReadonlyMap<string, Float64Array>) {}

  list(name: string): Float64Array {
    return this.entries.get(name) as Float64Array;
  }

  get(name: string): number {
    return this.list(name)[0];
  }

  set(name: string, value: number): void {
    this.list(name)[0] = value;
  }
}
