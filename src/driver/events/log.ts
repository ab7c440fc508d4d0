// What a member keeps of its events: a count and a first time for each rule, and records up to a cap.
import { valueAt, type Column, type MemberBlock } from "../../kernel/block.js";
import type { RealArray, Variable, Vec } from "../../kernel/builder.js";
import type { Mask } from "../../kernel/values.js";
import type { Members } from "../../study/members.js";
import { STAMP_LENGTH, timeOfStamp } from "../clock.js";
import { Counter } from "../counter.js";
import type { Events } from "../outcome.js";
import type { KernelSystem } from "../system.js";
import { RECORD_HEAD, type EventPlan } from "./plan.js";

export class EventLog {
  private readonly counts: Counter[];
  private readonly firsts: RealArray[];
  private readonly records?: { readonly table: RealArray; readonly used: Variable };
  private readonly width: number;

  constructor(
    private readonly system: KernelSystem,
    private readonly plan: EventPlan,
  ) {
    const { k, blocks } = system;
    this.counts = plan.rules.map(({ path }) => new Counter(k, `${path}.count`));
    this.firsts = plan.rules.map(({ path }) => k.fields(`${path}.first`, STAMP_LENGTH));
    this.width = RECORD_HEAD + blocks.size;
    if (plan.capacity > 0)
      this.records = { table: k.table("events", plan.capacity * this.width), used: k.field("events.used") };
  }

  hasNotFired(rule: number): Mask {
    return this.counts[rule].value().eq(0);
  }

  /** `y` is the model's own state. */
  note(rule: number, stamp: Vec, y: Vec): void {
    const { k } = this.system;
    k.if(this.hasNotFired(rule), () => this.firsts[rule].assign(stamp));
    this.counts[rule].add(1);
    if (!this.records || this.plan.rules[rule].action === "count") return;
    const { table, used } = this.records;
    const slot = used.get();
    k.if(slot.lt(this.plan.capacity), () => {
      const write = (values: Vec, offset: number): void =>
        k.for(0, values.length, (i) => table.set(slot.mul(this.width).add(i.add(offset).toReal()), values.at(i)));
      write(k.list([rule]), 0);
      write(stamp, 1);
      write(y, RECORD_HEAD);
      used.set(slot.add(1));
    });
  }

  /** Needs only the members' fields. */
  readColumns(block: MemberBlock, members: Members): [name: string, values: Column][] {
    return this.plan.rules.flatMap(({ path, columns }, rule): [string, Column][] => {
      const counts = this.counts[rule].read(block);
      const first = (count: number, member: number): number =>
        count > 0 ? this.timeAt(block, members, member, `${path}.first`, 0) : NaN;
      return [
        [columns[0], counts],
        [columns[1], counts.map(first)],
      ];
    });
  }

  readRecords(block: MemberBlock, members: Members): Events | undefined {
    if (!this.records) return undefined;
    const { model } = this.system.problem;
    const { rules } = this.plan;
    const used = block.read("events.used");
    const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);
    const length = sum(used);
    const [member, t, ...states] = Array.from({ length: 2 + model.states.length }, () => new Float64Array(length));
    const event = new Uint16Array(length);
    for (let [m, row] = [0, 0]; m < block.count; m++) {
      for (let at = 0; at < used[m] * this.width; at += this.width, row++) {
        member[row] = members.indices[m];
        event[row] = block.get("events", m, at);
        t[row] = this.timeAt(block, members, m, "events", at + 1);
        for (let i = 0; i < states.length; i++) states[i][row] = block.get("events", m, at + RECORD_HEAD + i);
      }
    }
    const fired = rules.map(({ action }, rule) => (action === "count" ? 0 : sum(this.counts[rule].read(block))));
    const byName = new Map(model.states.map((name, i) => [name, states[i]]));
    return {
      names: rules.map(({ name }) => name),
      member,
      event,
      t,
      states: Object.fromEntries(model.outputs.map((name) => [name, byName.get(name) as Float64Array])),
      dropped: sum(Float64Array.from(fired)) - length,
    };
  }

  private timeAt(block: MemberBlock, members: Members, member: number, store: string, element: number): number {
    const step = this.system.tolerance ? undefined : valueAt(members.step, member);
    return timeOfStamp((i) => block.get(store, member, element + i), step, members, member);
  }
}
