// Checks a GPU's run of compact systems, on some members of its first batch.
// The CPU may be a thousand times slower, so it repeats single turns for a few bodies, and whole runs only where they are short.
import { CODE } from "../../driver/status.js";
import { decodeAll, valueAt, type MemberBlock } from "../../kernel/block.js";
import { runToEnd } from "../../kernel/executor.js";
import type { Checker, Engine } from "../engine.js";
import type { Verification } from "../result.js";
import { VerificationError } from "./error.js";
import { Members } from "../../study/members.js";
import { chooseSample } from "../../study/sample.js";
import type { Auditor } from "../../bodies/batch.js";
import type { Log } from "../../bodies/ledger.js";
import type { Window } from "../../bodies/mover.js";
import { stepsOf, type BodyProgram } from "../../bodies/program.js";
import { WindowChecker } from "../../bodies/windows.js";

const DEFAULT_SAMPLE = 2;
/** Enough to hold every kind of pass. */
const WINDOW_TURNS = 5;
/** In pairs: the longest run that the CPU repeats whole. */
const WHOLE_RUN_WORK = 1e7;

interface Snapshot {
  readonly elapsed: number;
  readonly status: number;
  readonly rows: Float64Array;
}

export class BodyVerifier implements Checker {
  milliseconds = 0;
  result: Verification = { verdict: "skipped", message: "no step was left to take.", members: [] };
  private readonly windows: WindowChecker;
  private windowCount = 0;
  /** For each position in the sample, its way through a short run. */
  private traces?: Map<number, Snapshot[]>;

  constructor(
    private readonly program: BodyProgram,
    private readonly adapter: string,
    private readonly onCpu: () => Promise<Engine>,
    private readonly signal?: AbortSignal,
  ) {
    this.windows = new WindowChecker(program.plan, program.precision);
  }

  async beforeRun(): Promise<void> {}

  /** Follows the first batch that it is offered, and later ones only until it has seen a step. */
  audit(count: number): Auditor | undefined {
    if (this.windowCount > 0) return undefined;
    const { problem, plan, precision } = this.program;
    const { verify, seed } = problem.study;
    const sample = chooseSample(count, (typeof verify === "object" && verify.members) || DEFAULT_SAMPLE, seed);
    const traces = (this.traces = new Map(sample.map((member): [number, Snapshot[]] => [member, []])));
    const isShort = (log: Log): boolean =>
      (Math.abs(log.get("end") - log.get("start")) / log.get("step")) * plan.count * plan.cost(plan.step) <=
      WHOLE_RUN_WORK;
    let nextWindow = 0;
    return {
      witness: (orders, done) => {
        const members = sample.filter((member) => orders[member]);
        if (done < nextWindow || members.length === 0) return undefined;
        nextWindow += 0.5;
        const see = (window: Window): Promise<void> =>
          this.timed(async () => {
            this.windowCount++;
            if (await this.windows.agrees(window)) return;
            const message = `the GPU (${this.adapter}) computes wrongly: it differs from the CPU within one step of the bodies.`;
            throw new VerificationError({
              verdict: "disagrees",
              message,
              members: sample,
              windowError: this.windows.error,
            });
          });
        return { members, turns: WINDOW_TURNS, see };
      },
      visit: (logs, mover) =>
        this.timed(async () => {
          const members = sample.filter(
            (m) =>
              isShort(logs[m]) && stepsOf(logs[m]) > 0 && logs[m].get("elapsed") !== traces.get(m)?.at(-1)?.elapsed,
          );
          (await mover.read("state", members)).forEach((bodies, i) => {
            const [log, rows] = [logs[members[i]], decodeAll(precision, bodies).slice(0, 6 * plan.count)];
            const trace = traces.get(members[i]) as Snapshot[];
            // Each is kept only if it is half as far again as the one before; the latest always is.
            if (trace.length > 1 && trace[trace.length - 1].elapsed < 1.5 * trace[trace.length - 2].elapsed)
              trace.pop();
            trace.push({ elapsed: log.get("elapsed"), status: log.get("status"), rows });
          });
        }),
    };
  }

  inspect(first: number, block: MemberBlock): Promise<void> {
    const { traces } = this;
    this.traces = undefined;
    return this.timed(async () => {
      if (!traces || this.windowCount === 0) return;
      const common = {
        members: [...traces.keys()].map((position) => first + position),
        windowError: this.windows.error,
      };
      const whole = [...traces].filter(
        ([position, trace]) => trace.length > 0 && block.get("status", position) <= CODE.stopped,
      );
      if (whole.length === 0) {
        const message = `the CPU in f64 reproduces a sample of the bodies over short windows, to ${common.windowError.toExponential(0)}. The whole run was not repeated.`;
        this.result = { ...common, verdict: "agrees", message };
        return;
      }
      const engine = await this.onCpu();
      const findings = [];
      for (const [position, trace] of whole) findings.push(await this.repeatWhole(engine, first + position, trace));
      const endError = Math.max(...findings.map(({ error }) => error));
      const holdsUntil = findings.find((finding) => finding.holdsUntil !== undefined)?.holdsUntil;
      const message =
        holdsUntil === undefined
          ? `the CPU in f64 reproduces ${whole.length} member${whole.length > 1 ? "s" : ""} to ${endError.toExponential(0)}.`
          : `the GPU computes correctly, but chaos or ${this.program.precision} round-off parts its bodies from the CPU's. ` +
            `Single trajectories hold until t = ${Number(holdsUntil.toPrecision(3))}.`;
      this.result = {
        ...common,
        verdict: holdsUntil === undefined ? "agrees" : "sensitive",
        message,
        endError,
        holdsUntil,
      };
    });
  }

  /** Tests the precision: the CPU runs a member from start to end in f64. */
  private async repeatWhole(
    { program, executor }: Engine,
    member: number,
    trace: readonly Snapshot[],
  ): Promise<{ error: number; holdsUntil?: number }> {
    const { problem, plan, precision } = this.program;
    const members = Members.of(problem.ensemble, problem.timing, [member]);
    const bound = precision === "f32" ? 1e-3 : 1e-8;
    const batch = await executor.load(program.createBlock(members), program.shared(members));
    let [error, held, departed] = [0, 0, false];
    try {
      for (const { elapsed, status, rows } of trace) {
        batch.resume(program.shared(status === CODE.ok ? members.pausingAfter(elapsed) : members));
        await runToEnd(batch, this.signal);
        const expected = (program as BodyProgram).bodiesOf(await batch.read(), 0);
        // Positions are measured against the size of the system, and velocities against its fastest body.
        const errors = [0, 3 * plan.count].map((from) => {
          const part = rows.subarray(from, from + 3 * plan.count);
          const gap = part.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[from + i])), 0);
          return gap === 0 ? 0 : gap / part.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
        });
        error = Math.max(...errors);
        departed ||= !(error <= bound);
        if (!departed) held = elapsed;
      }
    } finally {
      batch.dispose();
    }
    return error <= bound
      ? { error }
      : { error, holdsUntil: valueAt(members.start, 0) + valueAt(members.direction, 0) * held };
  }

  private async timed(work: () => Promise<void>): Promise<void> {
    const started = performance.now();
    await work();
    this.milliseconds += performance.now() - started;
  }
}
