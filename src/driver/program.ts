// A problem's kernel in one precision, with the host's side of it: filling members' memory, and reading it.
import { expand, mapColumns, MemberBlock, valueAt, type Column } from "../kernel/block.js";
import { Builder } from "../kernel/builder.js";
import type { Kernel } from "../kernel/ir.js";
import { FORMATS, type Precision } from "../kernel/precision.js";
import { LIMITS } from "../limits.js";
import type { Members } from "../study/members.js";
import { adaptiveLoop } from "./adaptive.js";
import { cutsStep } from "./events/plan.js";
import { cutFixedLoop } from "./fixed-cut.js";
import { fixedLoop } from "./fixed.js";
import type { Columns, Outcome } from "./outcome.js";
import type { Problem } from "./problem.js";
import { timeAfter } from "./save-plan.js";
import { readSaved } from "./saver.js";
import { CODE } from "./status.js";
import { KernelSystem } from "./system.js";
import { Trajectory, type Loop } from "./trajectory.js";

export interface ProgramOptions {
  readonly precision: Precision;
  readonly compensated: boolean;
  /** Whether members may be paused at different times. */
  readonly reachVaries?: boolean;
  /** Whether a team of GPU invocations evaluates the stages of each member. */
  readonly concurrent?: boolean;
}

export class Program {
  readonly kernel: Kernel;
  private readonly system: KernelSystem;
  private readonly trajectory: Trajectory;
  private readonly loop: Loop;

  constructor(
    readonly problem: Problem,
    readonly options: ProgramOptions,
  ) {
    const k = new Builder(options.precision, options.concurrent);
    this.system = new KernelSystem(k, problem, options.reachVaries ?? false);
    this.trajectory = new Trajectory(this.system, options.compensated);
    const fixed = problem.events?.rules.some(cutsStep) ? cutFixedLoop : fixedLoop;
    this.loop = (problem.tolerance ? adaptiveLoop : fixed)(this.trajectory);
    this.kernel = k.finish(this.loop.busy, this.loop.progress);
  }

  /** The inputs that all members share. Any members of the ensemble give the same. */
  shared(members: Members): Float64Array {
    const { sharedSlots, sharedDefaults } = this.kernel.layout;
    const shared = sharedDefaults.slice();
    for (const [name, { row, length }] of sharedSlots) {
      for (let i = 0; i < length; i++) shared[row + i] = valueAt(this.hostValue(name, members, i) ?? 0, 0);
    }
    return shared;
  }

  /** Members at their start. */
  createBlock(members: Members): MemberBlock {
    const block = new MemberBlock(this.kernel.layout, members.count);
    this.trajectory.state.write(block, members);
    this.writeInputs(block, members);
    block.write("status", startingStatus(this.problem, this.options.precision, members));
    return block;
  }

  /** Writes the inputs that differ by member. Call it again to move the members' pause. */
  writeInputs(block: MemberBlock, members: Members): void {
    for (const [name, { length }] of block.layout.slots) {
      for (let i = 0; i < length; i++) {
        const value = this.hostValue(name, members, i);
        if (value === undefined) break;
        block.write(name, value, i);
      }
    }
  }

  /** The time that each member has covered, as a length. */
  elapsed(block: MemberBlock, members: Members): Float64Array {
    return this.loop.elapsed(block, members);
  }

  /** What has become of the members, but for their saves and records. It needs only their fields. */
  summarise(block: MemberBlock, members: Members): Omit<Outcome, "saved" | "events"> {
    const { model, ensemble } = this.problem;
    const { state, audience, events } = this.trajectory;
    const { count } = members;
    const status = new Uint8Array(block.read("status"));
    const steps = this.loop.steps?.(block) ?? this.trajectory.steps.read(block);
    const elapsed = this.elapsed(block, members);
    const states = new Map(model.states.map((name, i) => [name, block.read("state", i)]));
    for (let member = 0; member < count; member++) {
      if (steps[member] > 0) continue;
      // A member that never moved is exactly where it began, whatever the precision.
      for (const [name, column] of states) column[member] = valueAt(members.value(name), member);
      if (status[member] !== CODE.ok) elapsed[member] = 0;
    }
    const t = expand(timeAfter(members, elapsed), count);
    const values = new Map<string, Column>([...states, ["t", t], ...state.readTangents(block)]);
    const observed = [
      ...audience.read({ block, members, values, duration: elapsed }),
      ...(events?.log.readColumns(block, members) ?? []),
    ].map(([name, column]) => {
      const known = expand(column, count).map((x, member) => (status[member] === CODE["invalid-start"] ? NaN : x));
      return [name, known] as const;
    });
    const stableShare = this.trajectory.stableSteps?.read(block).map((stable, member) => stable / (steps[member] || 1));
    // The columns of `auto` must not depend on what it chose.
    if (stableShare && this.problem.study.method !== "auto") observed.unshift(["stable_share", stableShare]);
    return {
      inputs: Object.fromEntries(ensemble.varied.map((name) => [name, expand(members.value(name), count)])),
      t,
      final: this.byOutput(states),
      observed: Object.fromEntries(observed),
      status,
      steps,
      stableShare,
    };
  }

  collect(block: MemberBlock, members: Members): Outcome {
    const { model, saves } = this.problem;
    const saved = saves && block.has("saved") ? readSaved(block, members, saves, model.states) : undefined;
    const events = this.trajectory.events?.log.readRecords(block, members);
    return {
      ...this.summarise(block, members),
      saved: saves &&
        saved && {
          count: saves.count,
          t: saved.t,
          states: this.byOutput(new Map(model.states.map((name, i) => [name, saved.states[i]]))),
        },
      ...(events && { events }),
    };
  }

  private byOutput(columns: ReadonlyMap<string, Float64Array>): Columns {
    return Object.fromEntries(this.problem.model.outputs.map((name) => [name, columns.get(name) as Float64Array]));
  }

  private hostValue(name: string, members: Members, element: number): Column | undefined {
    return this.system.inputs.get(name)?.(members) ?? this.system.tables.get(name)?.(members, element);
  }
}

export function startingStatus(problem: Problem, precision: Precision, members: Members): Column {
  const { model, timing, tolerance } = problem;
  const { largest } = FORMATS[precision];
  const status = new Float64Array(members.count);
  const reject = (column: Column, isBad: (x: number) => boolean, code: number): void => {
    if (typeof column === "number") return void (isBad(column) && status.fill(code));
    for (let i = 0; i < status.length; i++) if (isBad(column[i])) status[i] = code;
  };
  const invalid = CODE["invalid-start"];
  if (!tolerance)
    reject(
      mapColumns([members.span, members.step], (span, h) => span / h),
      (n) => n > LIMITS.steps,
      CODE["max-steps"],
    );
  if (timing.step) reject(members.step, (h) => !(h > 0 && h < Infinity), invalid);
  for (const name of model.parameters) reject(members.value(name), (x) => !Number.isFinite(x), invalid);
  for (const column of [members.span, ...model.states.map((name) => members.value(name))]) {
    reject(column, (x) => !(Math.abs(x) <= largest), invalid);
  }
  return status;
}
