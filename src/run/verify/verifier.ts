// Checks a GPU run against the CPU kernels, on a sample of its members.
import type { Problem } from "../../driver/problem.js";
import type { MemberBlock } from "../../kernel/block.js";
import { Members } from "../../study/members.js";
import { chooseSample } from "../../study/sample.js";
import type { Engine } from "../engine.js";
import { runMembers, type Drive } from "../integrate.js";
import type { Journal } from "../journal.js";
import type { Verification } from "../result.js";
import { VerificationError } from "./error.js";
import { trace, type Trace } from "./trace.js";
import { statesOf, Twin } from "./twin.js";
import { checkWholeRun } from "./whole-run.js";
import { checkWindows } from "./windows.js";

const DEFAULT_SAMPLE = 16;

export { VerificationError };

export interface Course {
  /** Whether the whole ensemble will run as one batch. A shard does not, and a resumed run may not. */
  readonly inOneBatch: boolean;
  readonly journal?: Journal;
}

/**
 * An ensemble of one batch is traced as it runs. A larger one has its sample traced first, as a batch of its own,
 * so that a wrong device is caught early; the run must then give those members the same bits.
 */
export class Verifier {
  /** Time spent on checking. */
  milliseconds = 0;
  /** How to take the run's batches to their end. */
  readonly drive?: Drive;
  private readonly sample: number[];
  private readonly members: Members;
  private traced?: Trace;
  private ends?: MemberBlock;
  private verification?: Verification;

  constructor(
    private readonly problem: Problem,
    private readonly engine: Engine,
    private readonly signal?: AbortSignal,
    private readonly course: Course = { inOneBatch: problem.ensemble.size <= engine.executor.batchSize },
  ) {
    const { study, ensemble, timing } = problem;
    const wanted = (typeof study.verify === "object" && study.verify.members) || DEFAULT_SAMPLE;
    this.sample = chooseSample(ensemble.size, Math.min(wanted, engine.executor.batchSize), study.seed);
    this.members = Members.of(ensemble, timing, this.sample);
    if (!course.inOneBatch) return;
    this.drive = async (batch, stop, report) => void (this.traced = await trace(batch, this.sample, stop, report));
  }

  async beforeRun(): Promise<void> {
    if (this.drive) return;
    const { engine, members, signal } = this;
    const started = performance.now();
    const positions = this.sample.map((_, i) => i);
    const drive: Drive = async (batch) => void (this.traced = await trace(batch, positions, signal));
    const kept = this.course.journal?.sampleBatch(members.count);
    await this.judge(await runMembers(engine, members, engine.program.shared(members), drive, kept));
    this.milliseconds += performance.now() - started;
  }

  /** Call with each finished batch, before its members are used. */
  async inspect(first: number, block: MemberBlock): Promise<void> {
    const started = performance.now();
    if (!this.ends) await this.judge(block.select(this.sample));
    else {
      this.sample.forEach((member, position) => {
        if (member < first || member >= first + block.count) return;
        const [[found], [expected]] = [
          statesOf(block.select([member - first])),
          statesOf((this.ends as MemberBlock).select([position])),
        ];
        if (found.some((value, i) => !Object.is(value, expected[i])))
          throw this.disagreement(`it gave member ${member} two different results`);
      });
    }
    this.milliseconds += performance.now() - started;
  }

  get result(): Verification {
    return this.verification as Verification;
  }

  private disagreement(finding: string, windowError?: number): VerificationError {
    const message = `the GPU (${this.engine.facts.adapter}) computes wrongly: ${finding}.`;
    return new VerificationError({ verdict: "disagrees", message, members: this.sample, windowError });
  }

  private async judge(ends: MemberBlock): Promise<void> {
    const { problem, engine, members, signal, sample } = this;
    const traced = this.traced as Trace;
    this.ends = ends;
    const scales = traced.snapshots
      .map(statesOf)
      .reduce((largest, states) =>
        largest.map((scale, m) => scale.map((size, i) => Math.max(Math.abs(size), Math.abs(states[m][i])))),
      );
    let singleTwin: Promise<Twin> | undefined;
    const single = (): Promise<Twin> => (singleTwin ??= Twin.compile(problem, "f32", members.count, signal));
    const double = await Twin.compile(problem, "f64", members.count, signal);
    const evidence = { ...traced, problem, engine, members, scales, double, single };

    const { error: windowError, culprit } = await checkWindows(evidence);
    if (culprit !== undefined)
      throw this.disagreement(`it differs from the CPU within a few steps of member ${sample[culprit]}`, windowError);
    const {
      error: endError,
      differing,
      holdsUntil,
    } = await checkWholeRun(evidence, engine.program.collect(ends, members));
    const checked = `${sample.length} member${sample.length > 1 ? "s" : ""}`;
    const message =
      holdsUntil === undefined
        ? `the CPU in f64 reproduces ${checked} to ${endError.toExponential(0)}.`
        : `the GPU computes correctly, but chaos or ${engine.facts.precision} round-off parts its ${differing.join(", ")} from the CPU's. ` +
          `Single trajectories hold until t = ${Number(holdsUntil.toPrecision(3))}.`;
    this.verification = {
      verdict: holdsUntil === undefined ? "agrees" : "sensitive",
      message,
      members: sample,
      windowError,
      endError,
      holdsUntil,
    };
  }
}
