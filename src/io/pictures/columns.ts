// The columns that a picture may show, under the names that --out gives them.
import type { Outcome } from "../../driver/outcome.js";
import type { Problem } from "../../driver/problem.js";
import { memberColumn } from "../tables/outcome-rows.js";
import { requireAmong } from "./picture.js";

export interface MemberColumn {
  readonly name: string;
  readonly label: string;
  /** The state or parameter, for a column that the ensemble varies. */
  readonly input?: string;
  /** It spans decades by its nature. */
  readonly log?: boolean;
  read(first: number, part: Outcome): Float64Array;
}

export class MemberColumns {
  readonly inputs: MemberColumn[];
  private readonly all: MemberColumn[];

  constructor(private readonly problem: Problem) {
    const { model, ensemble, observables } = problem;
    const states = new Set(model.outputs);
    this.inputs = ensemble.varied.map((input) => ({
      name: states.has(input) ? `${input}_0` : input,
      label: states.has(input) ? `initial ${input}` : input,
      input,
      log: ensemble.axes.some(({ name, scale }) => name === input && scale === "log"),
      read: (_, part) => part.inputs[input],
    }));
    const column = (name: string, label: string, read: MemberColumn["read"], log?: boolean): MemberColumn => ({
      name,
      label,
      read,
      log,
    });
    this.all = [
      ...observables.flatMap(({ columns, measuresError }) =>
        columns.map((name) => column(name, name, (_, part) => part.observed[name], measuresError)),
      ),
      ...model.outputs.map((name) => column(name, `final ${name}`, (_, part) => part.final[name])),
      ...this.inputs,
      column("t", "final t", (_, part) => part.t),
      column("steps", "steps", (_, part) => part.steps),
      column("member", "member", (first, part) => memberColumn(first, part.t.length).values as Float64Array),
    ];
  }

  find(name: string, option: string): MemberColumn {
    requireAmong(
      name,
      this.all.map((column) => column.name),
      option,
      "a column",
    );
    return this.all.find((column) => column.name === name) as MemberColumn;
  }

  /** An input by its column's name or its own, or else any column. */
  findInput(name: string, option: string): MemberColumn {
    return this.inputs.find(({ input }) => input === name) ?? this.find(name, option);
  }

  /** The first observable that says something of the model rather than of the run. */
  get finding(): MemberColumn | undefined {
    const { study, events } = this.problem;
    const ofEvents = new Set(events?.rules.flatMap(({ name }) => [`${name}_count`, `${name}_first`]));
    const observed = this.all.slice(0, this.problem.observables.flatMap(({ columns }) => columns).length);
    return study.observe.size > 0 ? observed.find(({ name, log }) => !log && !ofEvents.has(name)) : undefined;
  }

  /** What a scan is most likely run for. */
  get result(): MemberColumn {
    const rules = this.problem.events?.rules ?? [];
    const rule = rules.find(({ action }) => action === "stop") ?? rules[0];
    const ofEvent = rule && `${rule.name}_${rule.action === "stop" ? "first" : "count"}`;
    return this.finding ?? this.all.find(({ name }) => name === ofEvent) ?? this.all[0];
  }
}
