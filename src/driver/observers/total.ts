// A running sum that a member keeps. In f32 it is compensated, so that millions of terms lose nothing.
import type { MemberBlock } from "../../kernel/block.js";
import type { Builder, RealArray } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import { addCompensated } from "../../kernel/vector.js";

export class Total {
  private readonly parts: RealArray;

  constructor(
    private readonly k: Builder,
    private readonly name: string,
  ) {
    this.parts = k.fields(name, 2);
  }

  clear(): void {
    this.parts.assign(this.k.list([0, 0]));
  }

  add(term: Real): void {
    const { k, parts } = this;
    if (k.precision === "f32") parts.assign(k.list(addCompensated(parts.at(0), parts.at(1), term)));
    else parts.set(0, parts.at(0).add(term));
  }

  get(): Real {
    return this.parts.at(0);
  }

  read(block: MemberBlock): Float64Array {
    const errors = block.read(this.name, 1);
    return block.read(this.name, 0).map((sum, member) => sum + errors[member]);
  }
}
