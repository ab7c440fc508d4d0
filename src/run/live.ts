// An ensemble that stays on its backend and moves on request, for animation. docs/live.md is the reference.
import { BLOCK } from "../driver/counter.js";
import type { BodyComponent, Columns, Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { STATUSES } from "../driver/status.js";
import { didYouMean, formatCount, quote, RunError, StudyError } from "../errors.js";
import { GpuBatch } from "../gpu/batch.js";
import { GpuExecutor } from "../gpu/executor.js";
import { valueAt, type MemberBlock } from "../kernel/block.js";
import type { Slot } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import { Members } from "../study/members.js";
import type { Study } from "../study/types.js";
import { Gatherer } from "./gather.js";
import { LivePart } from "./live-part.js";
import { compileProblem, planOf, type Compiled, type Plan } from "./plan.js";
import { spreadMembers } from "./range.js";
import type { RunReport, SolveOptions } from "./result.js";
import { prepare } from "./solve.js";

const CPU_BYTES = 2 ** 30;
const BODY_COLUMNS = ["x", "y", "z", "vx", "vy", "vz", "mass"];

/** Where a state lies on the GPU: an f32 for each member, `stride` bytes apart. */
export interface StateBuffer {
  readonly device: GPUDevice;
  /** Usable as a storage or a vertex buffer. */
  readonly buffer: GPUBuffer;
  readonly offset: number;
  readonly stride: number;
}

export interface AdvanceOptions {
  /** With `false`, a GPU is given the work and nothing is read back. What it cannot finish at once, it makes up later. */
  readonly wait?: boolean;
  /** Aborting it rejects the call. The members make up the time at the next one. */
  readonly signal?: AbortSignal;
}

export type Tally = Pick<RunReport, "steps" | "statuses">;

export class LiveEnsemble<State extends string = string, Observed extends string = string> {
  private readonly disposal = new AbortController();
  private readonly parts: LivePart[] = [];
  private current: Plan<State, Observed>;
  /** The time asked for so far, as a length. */
  private asked = 0;
  /** Passes through the kernel's main loop that an advance is expected to need. */
  private passes = 4;
  private lagging = true;
  private lastCall: Promise<unknown> = Promise.resolve();

  private constructor(
    private compiled: Compiled,
    private readonly options: SolveOptions,
    private readonly onDispose: (live: { dispose(): void }) => void,
  ) {
    this.current = planOf(compiled);
  }

  /** @internal */
  static async start<State extends string, Observed extends string>(
    study: Study,
    options: SolveOptions,
    onDispose: (live: { dispose(): void }) => void,
  ): Promise<LiveEnsemble<State, Observed>> {
    const problem = await prepare(study, options);
    if (problem.timingVaries)
      throw new StudyError("a live ensemble needs one time span and one step for all members.", { path: "time" });
    // Members that turn stiff cannot be handed on to a second kernel without a read-back.
    const compiled = await compileProblem(
      { ...problem, method: problem.method.complete ?? problem.method },
      options.device,
    );
    const live = new LiveEnsemble<State, Observed>(compiled, options, onDispose);
    try {
      await live.load();
      return live;
    } catch (error) {
      live.dispose();
      throw error;
    }
  }

  get plan(): Plan<State, Observed> {
    return this.current;
  }

  get count(): number {
    return this.plan.members;
  }

  /** The time that the members have been sent to. */
  get time(): number {
    const [start, end] = this.plan.time;
    return this.finished ? end : start + Math.sign(end - start) * this.elapsed;
  }

  get finished(): boolean {
    return this.elapsed === this.span;
  }

  /** Moves every member on by this much time, but not past the end. With a fixed step, to the nearest whole step. */
  advance(duration: number, { wait = true, signal }: AdvanceOptions = {}): Promise<void> {
    return this.inTurn(async () => {
      if (typeof duration !== "number" || !(duration >= 0))
        throw new StudyError(`the time to advance by must be a number of at least 0, but it is ${duration}.`);
      signal?.throwIfAborted();
      const before = this.elapsed;
      this.asked += duration;
      this.lagging = true;
      if (this.plan.step) this.passes = Math.ceil((this.elapsed - before) / this.plan.step) + 1;
      const [{ batch }] = this.parts;
      if (wait || !(batch instanceof GpuBatch)) return this.catchUp(signal);
      if (this.compiled.target.lease?.gpu.isLost) return this.catchUp();
      batch.resume(this.shared());
      batch.enqueue(2 * this.passes);
    });
  }

  /** Changes parameters that all members share, from the next step on. Nothing is compiled, and no state changes. */
  setParameters(values: Readonly<Record<string, number>>): Promise<void> {
    return this.inTurn(async () => {
      const { problem } = this.compiled;
      for (const [name, value] of Object.entries(values)) this.checkParameter(name, value);
      const ensemble = { ...problem.source.ensemble, ...values };
      const changed = await prepare({ ...problem.source, ensemble }, this.options);
      checkSameStart(problem, changed);
      await this.catchUp();
      this.compiled = { ...this.compiled, problem: { ...changed, method: problem.method } };
      this.current = planOf(this.compiled);
      for (const part of this.parts) await part.adopt(changed, this.shared());
    });
  }

  /** Copies everything about the members to the host. */
  read(): Promise<Outcome<State, Observed>> {
    return this.inTurn(async () => {
      await this.catchUp();
      const gatherer = new Gatherer(this.compiled.problem);
      for (const part of this.parts) gatherer.write(part.first, await part.collect(this.elapsed));
      return gatherer.outcome;
    });
  }

  /** Copies some states to the host, which is much less work than `read`. */
  readStates<Name extends State>(names: readonly Name[]): Promise<Columns<Name>> {
    return this.inTurn(async () => {
      const rows = names.map((name) => this.stateRow(name));
      const blocks = await this.readFields(["state"]);
      const columnOf = (row: number): Float64Array => {
        if (blocks.length === 1) return blocks[0].read("state", row);
        const column = new Float64Array(this.count);
        blocks.forEach((block, i) => column.set(block.read("state", row), this.parts[i].first));
        return column;
      };
      return Object.fromEntries(names.map((name, i) => [name, columnOf(rows[i])])) as Columns<Name>;
    });
  }

  /** The steps of all members together, and how many members have each status. */
  tally(): Promise<Tally> {
    return this.inTurn(async () => {
      const counts = new Float64Array(STATUSES.length);
      let steps = 0;
      for (const block of await this.readFields(["status", "steps.blocks", "steps.within"])) {
        for (let member = 0, status = block.read("status"); member < block.count; member++) counts[status[member]]++;
        steps += BLOCK * sumOf(block.read("steps.blocks")) + sumOf(block.read("steps.within"));
      }
      const found = STATUSES.map((status, code) => [status, counts[code]] as const);
      return { steps, statuses: Object.fromEntries(found.filter(([, count]) => count > 0)) };
    });
  }

  /** For drawing with no read-back. Nothing on the CPU. Ask again after `setParameters`. */
  stateBuffer(name: State): StateBuffer | undefined {
    this.disposal.signal.throwIfAborted();
    const position = this.stateRow(name);
    const [[{ batch }], { lease }] = [this.parts, this.compiled.target];
    if (!(batch instanceof GpuBatch) || !lease) return undefined;
    const stride = FORMATS[batch.layout.precision].bytes;
    const row = (batch.layout.slots.get("state") as Slot).row + position;
    return { device: lease.gpu.device, buffer: batch.buffer, offset: row * batch.count * stride, stride };
  }

  /** The same for the first member of a large system of bodies: `count` values, the massive bodies' first. */
  bodyBuffer(name: BodyComponent | "mass"): (StateBuffer & { readonly count: number }) | undefined {
    this.disposal.signal.throwIfAborted();
    const { engine, target } = this.compiled;
    if (!BODY_COLUMNS.includes(name))
      throw new StudyError(`expected one of ${BODY_COLUMNS.join(", ")}, but found ${quote(name)}.`);
    const found = engine.bodyBuffer?.(this.parts[0].batch, name);
    return found && target.lease && { ...found, device: target.lease.gpu.device };
  }

  /** Stops the members and frees their memory. Calls that are under way reject. */
  dispose(): void {
    if (this.disposal.signal.aborted) return;
    this.disposal.abort(new RunError("the live ensemble has been disposed"));
    this.onDispose(this);
    // A call that is under way may still be using the buffers.
    void this.lastCall.then(() => {
      for (const { batch } of this.parts.splice(0)) batch.dispose();
      this.compiled.target.lease?.release();
    });
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  private get span(): number {
    return Math.abs(this.plan.time[1] - this.plan.time[0]);
  }

  private get elapsed(): number {
    const { asked, span } = this;
    const { step } = this.plan;
    return asked >= span || !step ? Math.min(asked, span) : Math.min(span, Math.round(asked / step) * step);
  }

  private async load(): Promise<void> {
    const { problem, engine } = this.compiled;
    const { executor } = engine;
    const { members, threads = 1, memberBytes } = this.plan;
    const capacity = executor instanceof GpuExecutor ? executor.capacity : Math.ceil(CPU_BYTES / memberBytes);
    if (members > capacity)
      throw new RunError(`a live ensemble here holds ${formatCount(capacity)} members, not ${formatCount(members)}`);
    const share = Math.max(executor.batchSize, Math.ceil(members / Math.min(threads, executor.concurrency)));
    for (let first = 0; first < members; first += share)
      this.parts.push(await LivePart.load(problem, engine, first, Math.min(share, members - first)));
  }

  /** Calls take turns, since a batch cannot serve two at once. */
  private inTurn<T>(call: () => Promise<T>): Promise<T> {
    const result = this.lastCall.then(() => (this.disposal.signal.throwIfAborted(), call()));
    this.lastCall = result.catch(() => {});
    return result;
  }

  private shared(): Float64Array {
    const { problem, engine } = this.compiled;
    return engine.program.shared(Members.range(problem.ensemble, problem.timing, 0, 1).pausingAfter(this.elapsed));
  }

  private async catchUp(signal?: AbortSignal): Promise<void> {
    if (!this.lagging) return;
    const shared = this.shared();
    const stop = signal ? AbortSignal.any([signal, this.disposal.signal]) : this.disposal.signal;
    const running = this.parts.map((part) => (part.batch.resume(shared), part.catchUp(this.passes, stop)));
    // Every part has stopped before an error goes on.
    await Promise.allSettled(running);
    [this.passes] = await Promise.all(running);
    this.lagging = false;
  }

  private async readFields(names: readonly string[]): Promise<MemberBlock[]> {
    await this.catchUp();
    return Promise.all(this.parts.map((part) => part.readFields(names, this.compiled.target.lease?.gpu)));
  }

  private stateRow(name: string): number {
    const { states } = this.compiled.problem.model;
    if (!states.includes(name)) throw new StudyError(`${quote(name)} is not a state.${didYouMean(name, states)}`);
    return states.indexOf(name);
  }

  private checkParameter(name: string, value: number): void {
    const { parameters, varied } = this.plan;
    if (varied.includes(name))
      throw new StudyError(`${quote(name)} differs by member, so it cannot be set in a live ensemble.`);
    if (!Object.hasOwn(parameters, name))
      throw new StudyError(`${quote(name)} is not a parameter.${didYouMean(name, Object.keys(parameters))}`);
    if (!Number.isFinite(value)) throw new StudyError(`${quote(name)} must be a finite number, but it is ${value}.`);
  }
}

const sumOf = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);

/** Refuses a change that would have given the members another start. */
function checkSameStart(before: Problem, after: Problem): void {
  const [old, changed] = [before, after].map(spreadMembers);
  const columns = (members: Members): [what: string, values: Members["start"]][] => [
    ["the start", members.start],
    ["the end", members.end],
    ["the step", members.step],
    ...before.model.states.map((name): [string, Members["start"]] => [
      `the initial value of ${quote(name)}`,
      members.value(name),
    ]),
  ];
  const now = columns(changed);
  columns(old).forEach(([what, values], i) => {
    if (old.indices.every((_, m) => Object.is(valueAt(values, m), valueAt(now[i][1], m)))) return;
    throw new StudyError(`${what} depends on these parameters. Start the ensemble again with the new values.`);
  });
}
