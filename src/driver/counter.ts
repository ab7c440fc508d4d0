// A count that may pass 2^32, held in two reals so that f32 keeps it exactly.
import { mapColumns, type Column, type MemberBlock } from "../kernel/block.js";
import type { Builder, Variable } from "../kernel/builder.js";
import type { Operand, Real } from "../kernel/values.js";
import type { Compute, KernelSystem } from "./system.js";

export const BLOCK = 2 ** 20;

/** blocks·BLOCK + within */
export type Count = readonly [blocks: Real, within: Real];

export function countPart(count: Column, within: boolean): Column {
  return mapColumns([count], (n) => (within ? n - BLOCK * Math.floor(n / BLOCK) : Math.floor(n / BLOCK)));
}

export function countInput(system: KernelSystem, name: string, varies: boolean, compute: Compute): Count {
  const part = (within: boolean): Real =>
    system.input(`${name}.${within ? "within" : "blocks"}`, varies, (members) => countPart(compute(members), within));
  return [part(false), part(true)];
}

export class Counter {
  readonly blocks: Variable;
  readonly within: Variable;

  constructor(
    private readonly k: Builder,
    private readonly name: string,
  ) {
    this.blocks = k.field(`${name}.blocks`);
    this.within = k.field(`${name}.within`);
  }

  /** Adds no more than what is left of the block. */
  add(amount: Operand): void {
    const total = this.within.get().add(amount);
    const carry = total.ge(BLOCK);
    this.within.set(carry.select(0, total));
    this.blocks.set(this.blocks.get().add(carry.select(1, 0)));
  }

  /** The same, where nothing needs the count in whole blocks. f64 then holds all of it in one part. */
  tally(amount: Real): void {
    if (amount.constant === 0) return;
    if (this.k.precision === "f64") this.within.set(this.within.get().add(amount));
    else this.add(amount);
  }

  /** target − this: exact when small, and always of the right sign. */
  until([blocks, within]: Count): Real {
    return blocks.sub(this.blocks.get()).pin().mul(BLOCK).add(within.sub(this.within.get()).pin());
  }

  /** The count, rounded to the precision. */
  value(): Real {
    return this.blocks.get().mul(BLOCK).add(this.within.get());
  }

  read(block: MemberBlock): Float64Array {
    const [blocks, within] = [block.read(`${this.name}.blocks`), block.read(`${this.name}.within`)];
    for (let i = 0; i < block.count; i++) within[i] += blocks[i] * BLOCK;
    return within;
  }
}
