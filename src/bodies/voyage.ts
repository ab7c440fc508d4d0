// One member's way through its steps, saves and events, as a series of trials that it asks the backend for.
// Its log changes only together with its state, so a batch can be stored between any two trials and go on from there.
import { BLOCK } from "../driver/counter.js";
import type { EventRule } from "../driver/events/plan.js";
import { CODE } from "../driver/status.js";
import { countSteps, lastStep, locate } from "../driver/step-plan.js";
import { FORMATS } from "../kernel/precision.js";
import type { Log } from "./ledger.js";
import type { Order } from "./mover.js";
import { HEALTH } from "./passes.js";
import { stepsOf, type BodyProgram } from "./program.js";
import { COUNT, FIRST_TIME, type Series } from "./watch.js";

export interface Request extends Order {
  /** Whether the report should have the trial's rows. */
  readonly peek: boolean;
}

export interface Report {
  readonly readings: Float64Array;
  readonly rows?: Float64Array;
  /** Makes the trial the member's state. Call it before the next request. */
  commit(): void;
}

type Asking<Result = void> = Generator<Request, Result, Report>;

interface Trial extends Report {
  /** False if the state is no longer finite. */
  readonly sound: boolean;
  readonly series: Series;
}

interface Firing {
  readonly rule: EventRule;
  /** How far into the step. */
  readonly length: number;
  readonly states: number[];
}

const MOST_ITERATIONS = 60;

export class Voyage {
  private readonly span: number;
  private readonly direction: number;
  private readonly constants: number[];
  /** The most steps of the next trial. It falls where something happened, and then recovers. */
  private caution = Infinity;

  constructor(
    private readonly program: BodyProgram,
    private readonly log: Log,
    /** How much of the span to cover. */
    private readonly reach: number,
    /** The most steps that a trial may have just now. */
    private readonly burst: () => number,
  ) {
    this.span = Math.abs(log.get("end") - log.get("start"));
    this.direction = log.get("end") < log.get("start") ? -1 : 1;
    this.constants = program.constants(log, program.plan.constants);
  }

  /** With a member that has not begun, the first trial must run the plan's `prime`. */
  *run(): Asking {
    const { log, program } = this;
    if (log.get("status") !== CODE.ok) return;
    if (!log.get("begun")) {
      const { readings, commit } = yield { h: 0, steps: 1, constants: this.constants, peek: false };
      commit();
      log.list("readings").set(readings);
      program.watch.record(log, program.series(log), 0);
      log.set("begun", 1);
    }
    const [start, step, reach] = [log.get("start"), log.get("step"), Math.min(this.reach, this.span)];
    const [total, finalStep] = [countSteps(reach, step, start), lastStep(reach, step, start)];
    while (log.get("status") === CODE.ok) {
      const [taken, due] = [stepsOf(log), this.nextSave()];
      if (due.steps <= taken && (due.rest === 0 || taken < total)) {
        // A save between steps is a shorter step to one side, so it leaves the trajectory as it is.
        const aside = yield* this.attempt(due.rest, due.rest === 0 ? [] : [taken * step + due.rest], true);
        program.save(log, aside.sound ? aside.rows : undefined);
        continue;
      }
      if (taken >= total) return;
      const wholeLeft = total - taken - (finalStep === step ? 0 : 1);
      const count = Math.max(1, Math.min(wholeLeft, due.steps - taken, this.caution, this.burst()));
      const times = Array.from({ length: count }, (_, i) => (taken + i + 1 === total ? reach : (taken + i + 1) * step));
      yield* this.advance(wholeLeft > 0 ? step : finalStep, times);
    }
  }

  private nextSave(): { steps: number; rest: number } {
    const { log, span } = this;
    const [since = Infinity, step, start] = [
      log.list("save.schedule").at(log.get("save.slot")),
      log.get("step"),
      log.get("start"),
    ];
    if (!(since < Infinity)) return { steps: Infinity, rest: 0 };
    return since === span ? { steps: countSteps(span, step, start), rest: 0 } : locate(since, step, start);
  }

  /** Tries steps of one length that end at these times. With none, the trial is the state itself. */
  private *attempt(length: number, times: readonly number[], peek = false): Asking<Trial> {
    const { program, constants } = this;
    const { everyStep, probes } = program.plan;
    const report = yield { h: this.direction * length, steps: times.length, constants, peek };
    const series = program.series(this.log, everyStep ? times : times.slice(-1), report.readings);
    return { ...report, series, sound: times.length === 0 || report.readings.at(-1 - probes.length) === HEALTH.finite };
  }

  /** Takes the steps, or learns how many can be taken before something happens. */
  private *advance(length: number, times: readonly number[]): Asking {
    const trial = yield* this.attempt(length, times);
    const crossing = this.program.watch.firstCrossing(trial.series);
    if (times.length > 1 && (crossing || !trial.sound))
      this.caution = crossing ? crossing.step - 1 : Math.floor(times.length / 2);
    else if (!trial.sound) this.log.set("status", CODE["non-finite"]);
    else if (crossing) yield* this.fire(crossing.rules, length, trial);
    else {
      this.keep(trial, times.length);
      this.caution = 2 * Math.max(this.caution, 1);
    }
  }

  private keep({ series, readings, commit }: Trial, steps: number): void {
    const { log, program } = this;
    const [last, total] = [series.elapsed.length - 1, stepsOf(log) + steps];
    program.watch.record(log, series, last);
    commit();
    log.list("readings").set(readings.subarray(-program.plan.readings));
    log.set("elapsed", series.elapsed[last]);
    log.set("steps.blocks", Math.floor(total / BLOCK));
    log.set("steps.within", total % BLOCK);
  }

  /** Takes one step in which these conditions cross zero, or the part of it up to an event that stops the member. */
  private *fire(rules: readonly EventRule[], length: number, whole: Trial): Asking {
    const { log, program } = this;
    const [from, to] = whole.series.elapsed;
    const found: Firing[] = [];
    for (const rule of rules) found.push(yield* this.locate(rule, length, whole.series));
    const firings = found
      .filter((each) => from + each.length >= whole.series.since(each.rule.after))
      .sort((a, b) => a.length - b.length);
    const stop = firings.find(({ rule }) => rule.action === "stop");
    const end = stop && stop.length < length ? from + stop.length : to;
    this.keep(yield* this.attempt(stop?.length ?? length, [end]), 1);

    for (const { rule, length: part, states } of firings.filter((each) => !stop || each.length <= stop.length)) {
      const [entry, t] = [log.list(rule.path), log.get("start") + this.direction * (from + part)];
      if (entry[COUNT]++ === 0) entry[FIRST_TIME] = t;
      if (rule.action === "count") continue;
      const [records, at] = [log.list("events"), log.get("events.fired") * (2 + states.length)];
      if (at < records.length) records.set([program.watch.rules.indexOf(rule), t, ...states], at);
      log.set("events.fired", log.get("events.fired") + 1);
    }
    if (!stop) return;
    log.set("status", CODE.stopped);
    const passed = log.list("save.schedule").findIndex((since) => since > end);
    if (passed >= 0) program.unsave(log, passed);
  }

  /** Finds the crossing by the Illinois method on shorter steps, and ends just past it. */
  private *locate(rule: EventRule, length: number, whole: Series): Asking<Firing> {
    const [from] = whole.elapsed;
    const [first, last] = whole.values(rule.when);
    const tolerance = 64 * FORMATS[this.program.precision].epsilon * length;
    let [near, far] = [
      { length: 0, value: first },
      { length, value: last },
    ];
    for (let i = 0, moved = 0; i < MOST_ITERATIONS && far.value !== 0 && far.length - near.length > tolerance; i++) {
      const share = near.value / (near.value - far.value);
      const guess = near.length + (far.length - near.length) * (share > 0 && share < 1 ? share : 0.5);
      const middle = Math.min(Math.max(guess, near.length + tolerance / 2), far.length - tolerance / 2);
      const [, value] = (yield* this.attempt(middle, [from + middle])).series.values(rule.when);
      const side = value * Math.sign(first) > 0 ? -1 : 1;
      if (side < 0) near = { length: middle, value };
      else far = { length: middle, value };
      if (side === moved) (side < 0 ? far : near).value /= 2;
      moved = side;
    }
    const { rows } = yield* this.attempt(far.length, [from + far.length], true);
    return { rule, length: far.length, states: this.program.namedStates(rows as Float64Array) };
  }
}
