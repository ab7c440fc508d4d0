// Writes states into a member's save slots, in order.
import { mapColumns, valueAt, type Column, type MemberBlock } from "../kernel/block.js";
import type { RealArray, Variable, Vec } from "../kernel/builder.js";
import type { Mask, Real } from "../kernel/values.js";
import type { Members } from "../study/members.js";
import type { SavePlan } from "./save-plan.js";
import type { KernelSystem } from "./system.js";

/** How a loop wants a slot's time: as a few numbers, from the time since the start (infinite for never). */
export type Schedule = readonly ((elapsed: Column, members: Members) => Column)[];

export class Saver {
  private readonly slot: Variable;
  private readonly values: RealArray;
  private readonly schedule: RealArray;
  /** The schedule's entry for the next slot, kept at hand because it is tested at every step. */
  readonly due: RealArray;

  constructor(
    private readonly system: KernelSystem,
    private readonly plan: SavePlan,
    parts: Schedule,
  ) {
    const { k, blocks, problem } = system;
    this.slot = k.field("save.slot");
    this.due = k.fields("save.due", parts.length);
    this.values = k.table("saved", plan.count * blocks.size);
    this.schedule = k.table("save.schedule", (plan.count + 1) * parts.length, problem.timingVaries);
    system.tables.set("save.schedule", (members, element) => {
      const slot = Math.floor(element / parts.length);
      return parts[element % parts.length](slot < plan.count ? plan.elapsed(members, slot) : Infinity, members);
    });
  }

  /** Call once, at a member's start. */
  begin(): void {
    const skipped = (members: Members): Column => {
      let count: Column = 0;
      for (let slot = 0; slot < this.plan.count; slot++) {
        const elapsed = this.plan.elapsed(members, slot);
        if (typeof elapsed === "number" ? elapsed >= 0 : !elapsed.some((since) => since < 0)) break;
        count = mapColumns([count, elapsed], (total, since) => total + (since < 0 ? 1 : 0));
      }
      return count;
    };
    this.moveTo(this.system.timingInput("save.first", skipped));
  }

  /** `y` is the model's own state, with no tangent vectors. */
  write(y: Vec): void {
    const slot = this.slot.get();
    this.system.k.for(0, y.length, (i) => this.values.set(slot.mul(y.length).add(i.toReal()), y.at(i)));
    this.moveTo(slot.add(1));
  }

  /** Writes one of two states that may have tangent vectors. */
  writeEither(first: Mask, a: Vec, b: Vec): void {
    const { k, blocks } = this.system;
    const [ownA, ownB] = [blocks.get(a, 0), blocks.get(b, 0)];
    this.write(k.vector(blocks.size, (i) => first.select(ownA.at(i), ownB.at(i))));
  }

  private moveTo(slot: Real): void {
    this.slot.set(slot);
    for (let i = 0; i < this.due.length; i++) this.due.set(i, this.schedule.at(slot.mul(this.due.length).add(i)));
  }
}

/** The saved times, and each state's saved values: `plan.count` for each member in turn. */
export function readSaved(
  block: MemberBlock,
  members: Members,
  plan: SavePlan,
  states: readonly string[],
): { t: Float64Array; states: Float64Array[] } {
  const { count } = plan;
  const t = new Float64Array(members.count * count);
  const series = states.map((_, i) => block.readSeries("saved", i, states.length, count));
  const starts = states.map((name) => members.value(name));
  for (let slot = 0; slot < count; slot++) {
    const [times, elapsed] = [plan.time(members, slot), plan.elapsed(members, slot)];
    for (let member = 0; member < members.count; member++) {
      const place = member * count + slot;
      t[place] = valueAt(times, member);
      // The start is known exactly, whatever the precision.
      if (valueAt(elapsed, member) !== 0 || Number.isNaN(series[0][place])) continue;
      for (let i = 0; i < series.length; i++) series[i][place] = valueAt(starts[i], member);
    }
  }
  return { t, states: series };
}
