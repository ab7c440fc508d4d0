// An ensemble that stays on its backend and moves on request, for animation.
import type { Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { formatCount, quote, RunError, StudyError } from "../errors.js";
import { GpuBatch } from "../gpu/batch.js";
import { GpuExecutor } from "../gpu/executor.js";
import { mapColumns } from "../kernel/block.js";
import { runToEnd, type Batch } from "../kernel/executor.js";
import { FORMATS } from "../kernel/precision.js";
import { Members } from "../study/members.js";
import type { Study } from "../study/types.js";
import { compileEngine } from "./compile.js";
import type { Engine } from "./engine.js";
import type { SolveOptions } from "./result.js";
import { prepare } from "./solve.js";
import { chooseTarget, type Target } from "./target.js";

/** Where a state lies on the GPU: an f32 for each member, `stride` bytes apart. */
export interface StateBuffer {
  readonly device: GPUDevice;
  /** Usable as a storage or a vertex buffer. */
  readonly buffer: GPUBuffer;
  readonly offset: number;
  readonly stride: number;
}

export class LiveEnsemble<State extends string = string, Observed extends string = string> {
  private elapsed = 0;

  private constructor(
    private readonly problem: Problem,
    private readonly target: Target,
    private readonly engine: Engine,
    private readonly members: Members,
    private readonly batch: Batch,
    private readonly onDispose: () => void,
  ) {}

  /** @internal */
  static async start<State extends string, Observed extends string>(
    study: Study,
    options: SolveOptions,
    onDispose: () => void,
  ): Promise<LiveEnsemble<State, Observed>> {
    const problem = await prepare(study, options);
    const { ensemble, timing } = problem;
    if (problem.timingVaries)
      throw new StudyError("a live ensemble needs one time span and one step for all members.", { path: "time" });
    const target = await chooseTarget(problem, options.device);
    try {
      const engine = await compileEngine(problem, {
        precision: target.precision,
        gpu: target.lease?.gpu,
        members: ensemble.size,
      });
      const capacity = engine.executor instanceof GpuExecutor ? engine.executor.capacity : 2 ** 22;
      if (ensemble.size > capacity)
        throw new RunError(
          `a live ensemble here holds ${formatCount(capacity)} members, not ${formatCount(ensemble.size)}`,
        );
      const members = Members.range(ensemble, timing, 0, ensemble.size);
      const batch = await engine.executor.load(
        engine.program.createBlock(members),
        engine.program.shared(members.pausingAfter(0)),
      );
      return new LiveEnsemble(problem, target, engine, members, batch, onDispose);
    } catch (error) {
      target.lease?.release();
      throw error;
    }
  }

  get count(): number {
    return this.members.count;
  }

  /** Moves every member on by this much time, but not past the end. With a fixed step, to the nearest whole step. */
  async advance(duration: number): Promise<void> {
    this.elapsed += duration;
    this.batch.resume(this.engine.program.shared(this.paused));
    await runToEnd(this.batch);
  }

  /** Copies the members to the host. */
  async read(): Promise<Outcome<State, Observed>> {
    return this.engine.program.collect(await this.batch.read(), this.paused);
  }

  /** For drawing with no read-back. Nothing on the CPU. */
  stateBuffer(name: State): StateBuffer | undefined {
    const { batch, target } = this;
    const position = this.problem.model.states.indexOf(name);
    if (position < 0) throw new StudyError(`${quote(name)} is not a state.`);
    if (!(batch instanceof GpuBatch) || !target.lease) return undefined;
    const stride = FORMATS[batch.layout.precision].bytes;
    const row = (batch.layout.slots.get("state")?.row as number) + position;
    return { device: target.lease.gpu.device, buffer: batch.buffer, offset: row * batch.count * stride, stride };
  }

  dispose(): void {
    this.batch.dispose();
    this.target.lease?.release();
    this.onDispose();
  }

  private get paused(): Members {
    const { members, elapsed, problem } = this;
    const reach = (span: number, step: number): number =>
      Math.min(span, problem.tolerance ? elapsed : Math.round(elapsed / step) * step);
    return members.pausingAfter(mapColumns([members.span, members.step], reach));
  }
}
