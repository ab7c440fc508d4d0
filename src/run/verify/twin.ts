// The CPU kernels, made to follow a GPU's members.
import type { Problem } from "../../driver/problem.js";
import { mapColumns, type MemberBlock } from "../../kernel/block.js";
import type { Precision } from "../../kernel/precision.js";
import type { Members } from "../../study/members.js";
import { compileEngine } from "../compile.js";
import { runBlock, type Engine } from "../engine.js";

export class Twin {
  private constructor(
    readonly engine: Engine,
    private readonly signal?: AbortSignal,
  ) {}

  static async compile(problem: Problem, precision: Precision, members: number, signal?: AbortSignal): Promise<Twin> {
    const plain = { ...problem, study: { ...problem.study, compensated: false, threads: 1 } };
    return new Twin(await compileEngine(plain, { precision, members, reachVaries: true }), signal);
  }

  /** The members as a block of another precision has them. */
  adopt(source: MemberBlock, members: Members): MemberBlock {
    const block = this.engine.program.createBlock(members);
    for (const [name, { row, length }] of block.layout.slots) {
      if (row >= block.layout.fieldRows || source.layout.slots.get(name)?.length !== length) continue;
      for (let i = 0; i < length; i++) block.write(name, source.read(name, i), i);
    }
    // In f32 a time is a pair. Elsewhere its first part holds all of it.
    for (const name of block.layout.precision === "f32" ? [] : ["clock", "save.due"]) {
      if (!block.has("clock") || !block.has(name)) continue;
      block.write(
        name,
        mapColumns([block.read(name, 0), block.read(name, 1)], (high, low) => high + low),
      );
      block.write(name, 0, 1);
    }
    return block;
  }

  /** Runs each member until it has covered its `reach`. */
  advance(block: MemberBlock, members: Members, reach: Float64Array | number): Promise<MemberBlock> {
    const paused = members.pausingAfter(reach);
    this.engine.program.writeInputs(block, paused);
    block.write("busy", 1);
    return runBlock(this.engine, block, this.engine.program.shared(paused), this.signal);
  }
}

/** A block's states: a list of numbers for each member. */
export function statesOf(block: MemberBlock): Float64Array[] {
  const length = block.layout.slots.get("state")?.length ?? 0;
  return Array.from({ length: block.count }, (_, member) =>
    Float64Array.from({ length }, (_, i) => block.get("state", member, i)),
  );
}

/** The largest of `term` over a list, counting NaN as infinite. */
export function worst(list: Float64Array, term: (value: number, i: number) => number): number {
  return list.reduce((most, value, i) => {
    const size = term(value, i);
    return Number.isNaN(size) ? Infinity : Math.max(most, size);
  }, 0);
}

/** The gap between two numbers in units of `scale`: 0 when they are equal, even at a scale of 0. */
export function gap(a: number, b: number, scale: number): number {
  return a === b || (Number.isNaN(a) && Number.isNaN(b)) ? 0 : Math.abs(a - b) / scale;
}
