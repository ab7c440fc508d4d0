// The blocks of a state that includes tangent vectors: block 0 is the model's own state, and block n + 1 is vector n.
import type { Builder, RealArray, Vec } from "../../kernel/builder.js";
import type { Index } from "../../kernel/values.js";
import { concat, slice } from "../../kernel/vector.js";
import type { Model } from "../../model/model.js";
import { hasTangents, partsOf } from "../../model/tangent.js";

export class Blocks {
  readonly count: number;
  /** The numbers in one block. */
  readonly size: number;
  private readonly parts: ReturnType<typeof partsOf>;

  constructor(
    private readonly k: Builder,
    model: Model,
  ) {
    const base = hasTangents(model) ? model.base : model;
    this.size = base.states.length;
    this.count = model.states.length / this.size;
    this.parts = partsOf(base);
  }

  get(y: Vec, block: Index | number): Vec {
    if (this.count === 1) return y;
    const [first, second] = this.offsets(block).map((offset) => slice(this.k, y, offset, this.parts.length));
    return second ? concat(this.k, first, second) : first;
  }

  set(y: RealArray, block: Index | number, values: Vec): void {
    const { length } = this.parts;
    this.offsets(block).forEach((offset, part) => y.assign(slice(this.k, values, part * length, length), offset));
  }

  private offsets(block: Index | number): Index[] {
    const { count, length } = this.parts;
    return Array.from({ length: count }, (_, part) =>
      this.k
        .index(block)
        .add(part * this.count)
        .mul(length),
    );
  }
}
