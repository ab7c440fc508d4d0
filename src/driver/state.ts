// A member's state between steps. The field "state" is always the model's own; tangent vectors are in "tangent".
import { mapColumns, type Column, type MemberBlock } from "../kernel/block.js";
import type { RealArray, Vec } from "../kernel/builder.js";
import { roundTo } from "../kernel/precision.js";
import { copy, slice } from "../kernel/vector.js";
import { positionIn } from "../model/tangent.js";
import type { Members } from "../study/members.js";
import type { KernelSystem } from "./system.js";

export class StoredState {
  readonly own: RealArray;
  /** What compensation has yet to add to each state that the method sees. */
  readonly roundOff?: RealArray;
  private readonly tangents?: RealArray;

  constructor(
    private readonly system: KernelSystem,
    compensated: boolean,
  ) {
    const { k, size, blocks } = system;
    this.own = k.fields("state", blocks.size);
    this.roundOff = compensated ? k.fields("roundOff", size) : undefined;
    this.tangents = blocks.count > 1 ? k.fields("tangent", size - blocks.size) : undefined;
  }

  /** A copy of all of it, in the order that the method sees. */
  load(): Vec {
    const { own, tangents } = this;
    const { k, size, blocks } = this.system;
    if (!tangents) return copy(k, own);
    const y = k.array(size);
    blocks.set(y, 0, own);
    k.for(0, blocks.count - 1, (n) => blocks.set(y, n.add(1), slice(k, tangents, n.mul(blocks.size), blocks.size)));
    return copy(k, y);
  }

  store(y: Vec): void {
    const { k, blocks } = this.system;
    this.own.assign(blocks.get(y, 0));
    k.for(0, blocks.count - 1, (n) => this.tangents?.assign(blocks.get(y, n.add(1)), n.mul(blocks.size)));
  }

  /** Puts members at their start. */
  write(block: MemberBlock, members: Members): void {
    const { k, problem } = this.system;
    const { model, tangents } = problem;
    model.states.forEach((name, i) => {
      const start = members.value(name);
      block.write("state", start, i);
      if (!this.roundOff || k.precision !== "f32") return;
      const lost = mapColumns([start], (x) => x - roundTo("f32", x));
      block.write("roundOff", lost, tangents ? positionIn(tangents.model, 0, i) : i);
    });
    members.evaluate(tangents?.starts.flat() ?? []).forEach((start, i) => block.write("tangent", start, i));
  }

  /** The components of the tangent vectors, by their names in the larger model. */
  readTangents(block: MemberBlock): [string, Column][] {
    const { model, tangents } = this.system.problem;
    const size = model.states.length;
    return (tangents?.directions ?? []).flatMap(({ vector }) =>
      model.states.map((_, i): [string, Column] => [
        this.system.model.states[positionIn((tangents as NonNullable<typeof tangents>).model, vector + 1, i)],
        block.read("tangent", vector * size + i),
      ]),
    );
  }
}
