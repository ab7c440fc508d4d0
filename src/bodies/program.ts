// The host's side of a compact system: members at their start, and results from their records.
import { BLOCK } from "../driver/counter.js";
import type { Bodies, Columns, Events, Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { startingStatus } from "../driver/program.js";
import { timeAfter } from "../driver/save-plan.js";
import { CODE } from "../driver/status.js";
import { formatCount, StudyError } from "../errors.js";
import { evaluate } from "../formula/evaluate.js";
import type { Expr } from "../formula/graph.js";
import { decodeAll, encodeAll, expand, valueAt, type Column, type MemberBlock, type Numbers } from "../kernel/block.js";
import { FORMATS, roundTo, type Precision } from "../kernel/precision.js";
import { LIMITS } from "../limits.js";
import { wholeStart } from "../model/bodies/start.js";
import type { Members } from "../study/members.js";
import { COMPONENTS } from "../study/model-schema.js";
import { Ledger, type Log } from "./ledger.js";
import { Plan } from "./plan.js";
import { Watch, type Series } from "./watch.js";

const TIMING = ["start", "end", "step"] as const;
const SCALARS = [...TIMING, "status", "begun", "steps.blocks", "steps.within", "elapsed", "save.slot", "events.fired"];

export const stepsOf = (log: Log): number => log.get("steps.blocks") * BLOCK + log.get("steps.within");

export class BodyProgram {
  readonly watch: Watch;
  readonly plan: Plan;
  readonly ledger: Ledger;
  /** Whether results hold arrays by body. */
  private readonly byBody: boolean;
  /** Where each of the model's states lies in the rows. */
  private readonly statePositions: readonly number[];
  private readonly parameterPositions: ReadonlyMap<string, number>;

  constructor(
    readonly problem: Problem,
    readonly precision: Precision,
    compensated: boolean,
  ) {
    const { model, saves, events } = problem;
    this.watch = new Watch(problem);
    const { count, rows, places, system, readings } = (this.plan = new Plan(problem, this.watch, compensated));
    const [slots, states] = [saves?.count ?? 0, model.states.length];
    if (slots * 6 * count > LIMITS.savedBodyValues) {
      const asked = `${formatCount(slots)} times × ${formatCount(count)} bodies is ${formatCount(slots * 6 * count)} values for each member`;
      throw new StudyError(`${asked}; the limit is ${formatCount(LIMITS.savedBodyValues)}. Save less often.`, {
        path: "save",
      });
    }
    this.byBody = count > LIMITS.namedBodies;
    this.statePositions = [0, 3].flatMap((first) =>
      system.named.flatMap((i) => [0, 1, 2].map((axis) => (first + axis) * count + places[i])),
    );
    this.parameterPositions = new Map(model.parameters.map((name, i) => [name, i]));
    this.ledger = new Ledger([
      ...SCALARS.map((name) => [name, 1] as const),
      ...this.watch.entries,
      ["parameters", model.parameters.length],
      ["readings", readings],
      ["state", states],
      ["save.schedule", slots],
      ["saved", slots * states],
      ["savedBodies", this.byBody ? slots * 6 * count : 0],
      ["events", (events?.capacity ?? 0) * (2 + states)],
      // The parts of a df64 stay apart, since their sum may not fit an f64.
      ["bodies", rows.length * count * (precision === "df64" ? 2 : 1)],
    ]);
  }

  /** How much of the span to run, then the parameters that all members share. */
  shared(members: Members): Float64Array {
    const { model, ensemble } = this.problem;
    const varies = (name: string): boolean => ensemble.varies(model.graph.symbol(name));
    const values = model.parameters.map((name) => (varies(name) ? NaN : valueAt(members.value(name), 0)));
    return Float64Array.of(members.reach === members.span ? Infinity : valueAt(members.reach, 0), ...values);
  }

  createBlock(members: Members): MemberBlock {
    const { ledger, precision } = this;
    const block = ledger.blank(members.count);
    const status = expand(startingStatus(this.problem, precision, members), members.count);
    this.writeInputs(block, members);
    for (let member = 0; member < members.count; member++) {
      const [log, rows] = [ledger.log(block, member), this.startOf(members, member)];
      const usable = rows.every((value) => Math.abs(value) <= FORMATS[precision].largest);
      log.set("status", usable ? status[member] : CODE["invalid-start"]);
      for (const name of ["readings", "saved", "savedBodies"]) log.list(name).fill(NaN);
      // The start is known exactly, whatever the precision.
      for (const elapsed of log.get("status") === CODE.ok ? log.list("save.schedule") : []) {
        if (elapsed <= 0) this.save(log, elapsed === 0 ? rows : undefined);
      }
      log.list("state").set(this.namedStates(rows));
      ledger.setLog(block, member, log);
      ledger.setEntry(block, member, "bodies", encodeAll(precision, rows));
    }
    return block;
  }

  writeInputs(block: MemberBlock, members: Members): void {
    const { model, saves } = this.problem;
    for (const name of TIMING) block.write(name, members[name]);
    model.parameters.forEach((name, i) => block.write("parameters", members.value(name), i));
    for (let slot = 0; saves && slot < saves.count; slot++)
      block.write("save.schedule", saves.elapsed(members, slot), slot);
  }

  elapsed(block: MemberBlock): Float64Array {
    return block.read("elapsed");
  }

  /** A member's rows, as its backend has them. */
  bodiesOf(block: MemberBlock, member: number): Numbers {
    const values = this.ledger.entry(block, member, "bodies");
    return this.precision === "f64" ? (values as Numbers) : new Float32Array(values);
  }

  /** The model's states, from a member's rows. */
  namedStates(rows: Float64Array): number[] {
    return this.statePositions.map((position) => rows[position]);
  }

  /** Fills the member's next slot, or leaves it empty. */
  save(log: Log, rows: Float64Array | undefined): void {
    const slot = log.get("save.slot");
    log.set("save.slot", slot + 1);
    if (!rows) return;
    log.list("saved").set(this.namedStates(rows), slot * this.statePositions.length);
    if (!this.byBody) return;
    const { count } = this.plan;
    COMPONENTS.forEach((_, row) => this.listInto(log.list("savedBodies"), (slot * 6 + row) * count, rows, row));
  }

  /** Empties the slots from this one on. */
  unsave(log: Log, slot: number): void {
    log.list("saved").fill(NaN, slot * this.statePositions.length);
    log.list("savedBodies").fill(NaN, slot * 6 * this.plan.count);
  }

  /** Formulas of a member's parameters. */
  constants(log: Log, formulas: readonly Expr[]): number[] {
    return evaluate(
      formulas,
      (name) => log.list("parameters")[this.parameterPositions.get(name) as number],
    ) as number[];
  }

  /** The member's state as it is, followed by measurements that were taken after these times. */
  series(log: Log, later: readonly number[] = [], readings: Float64Array = new Float64Array()): Series {
    const { aggregates, probes, readings: width } = this.plan;
    const elapsed = Float64Array.of(log.get("elapsed"), ...later);
    const [start, direction] = [log.get("start"), log.get("end") < log.get("start") ? -1 : 1];
    const reading = (n: number): Float64Array =>
      elapsed.map((_, i) => (i === 0 ? log.list("readings")[n] : readings[(i - 1) * width + n]));
    const columnOf = (name: string): Column => {
      const [parameter, aggregate] = [
        this.parameterPositions.get(name),
        aggregates.findIndex((key) => name === ` ${key}`),
      ];
      if (parameter !== undefined) return log.list("parameters")[parameter];
      if (name === "t") return elapsed.map((since) => start + direction * since);
      if (aggregate < 0) return reading(aggregates.length + 1 + probes.findIndex((probe) => probe.name === name));
      return aggregate < this.plan.sums
        ? reading(aggregate)
        : reading(aggregate).map((square) => this.distance(square));
    };
    const known = new Map<Expr, Float64Array>();
    return {
      elapsed,
      since: (time) => (time ? (this.constants(log, [time])[0] - start) * direction : 0),
      values(formula) {
        if (!known.has(formula)) known.set(formula, expand(evaluate([formula], columnOf)[0], elapsed.length));
        return known.get(formula) as Float64Array;
      },
    };
  }

  collect(block: MemberBlock, members: Members): Outcome {
    const { model, ensemble, saves, events, observables } = this.problem;
    const { count } = members;
    const logs = Array.from({ length: count }, (_, member) => this.ledger.log(block, member));
    const column = (valueOf: (log: Log, member: number) => number): Float64Array => Float64Array.from(logs, valueOf);
    const results = logs.map((log) => new Map(log.get("begun") ? this.watch.results(log, this.series(log)) : []));
    const slots = saves?.count ?? 0;
    const bySlot = (valueOf: (member: number, slot: number) => number): Float64Array =>
      new Float64Array(count * slots).map((_, i) => valueOf(Math.floor(i / slots), i % slots));
    const times = Array.from({ length: slots }, (_, slot) => saves?.time(members, slot) as Column);
    const savedState = (state: number): Float64Array =>
      bySlot((member, slot) => logs[member].list("saved")[slot * model.states.length + state]);
    return {
      inputs: Object.fromEntries(ensemble.varied.map((name) => [name, expand(members.value(name), count)])),
      t: expand(timeAfter(members, this.elapsed(block)), count),
      final: this.byState((state) => block.read("state", state)),
      observed: Object.fromEntries(
        observables
          .flatMap(({ columns }) => columns)
          .map((name) => [name, column((_, member) => results[member].get(name) ?? NaN)]),
      ),
      status: new Uint8Array(block.read("status")),
      steps: column(stepsOf),
      saved: saves && {
        count: slots,
        t: bySlot((member, slot) => valueAt(times[slot], member)),
        states: this.byState(savedState),
      },
      ...(events?.capacity && { events: this.collectEvents(logs, members) }),
      ...(this.byBody && { bodies: this.collectBodies(block, logs, members) }),
    };
  }

  private collectEvents(logs: readonly Log[], members: Members): Events {
    const { model, events } = this.problem;
    const width = 2 + model.states.length;
    const rows = logs.flatMap((log, m) =>
      Array.from({ length: Math.min(log.get("events.fired"), events?.capacity ?? 0) }, (_, i) => ({
        member: members.indices[m],
        values: log.list("events").subarray(i * width),
      })),
    );
    const column = (n: number): Float64Array => Float64Array.from(rows, ({ values }) => values[n]);
    return {
      names: this.watch.rules.map(({ name }) => name),
      member: Float64Array.from(rows, ({ member }) => member),
      event: new Uint16Array(column(0)),
      t: column(1),
      states: this.byState((state) => column(2 + state)),
      dropped: logs.reduce((total, log) => total + log.get("events.fired"), 0) - rows.length,
    };
  }

  private collectBodies(block: MemberBlock, logs: readonly Log[], members: Members): Bodies {
    const { count, system } = this.plan;
    const slots = this.problem.saves?.count ?? 0;
    const [final, saved] = [1, slots].map((each) => COMPONENTS.map(() => new Float64Array(logs.length * each * count)));
    logs.forEach((log, m) => {
      // A member that never moved is exactly where it began, whatever the precision.
      const rows = stepsOf(log) > 0 ? decodeAll(this.precision, this.bodiesOf(block, m)) : this.startOf(members, m);
      COMPONENTS.forEach((_, row) => {
        this.listInto(final[row], m * count, rows, row);
        for (let slot = 0, from = row * count; slot < slots; slot++, from += 6 * count)
          saved[row].set(log.list("savedBodies").subarray(from, from + count), (m * slots + slot) * count);
      });
    });
    const named = (columns: Float64Array[]): Bodies["final"] =>
      Object.fromEntries(COMPONENTS.map((key, row) => [key, columns[row]])) as Bodies["final"];
    return { names: system.names, final: named(final), ...(slots > 0 && { saved: named(saved) }) };
  }

  private byState(columnOf: (state: number) => Float64Array): Columns {
    const { states, outputs } = this.problem.model;
    const positions = new Map(states.map((name, i) => [name, i]));
    return Object.fromEntries(outputs.map((name) => [name, columnOf(positions.get(name) as number)]));
  }

  /** Copies a row, with the bodies in the order that the study lists them. */
  private listInto(target: Float64Array, first: number, rows: Float64Array, row: number): void {
    const { count, places } = this.plan;
    for (let i = 0; i < count; i++) target[first + i] = rows[row * count + places[i]];
  }

  private startOf(members: Members, member: number): Float64Array {
    const sample = this.problem.ensemble.sampleOf(members.indices[member]);
    const start = wholeStart(this.plan.system, sample, (name) => valueAt(members.value(name), member));
    return this.plan.arrange(start, (value) => roundTo(this.precision, value));
  }

  /** From a reading that holds its square. Where there is no pair, the closest is at the end of the range. */
  private distance(square: number): number {
    return Math.abs(square) < FORMATS[this.precision].largest ? Math.sqrt(Math.abs(square)) : Infinity;
  }
}
