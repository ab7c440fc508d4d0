// One run of a problem: compile, integrate, verify, and start over on the CPU if the GPU lets `auto` down.
import type { Problem } from "../driver/problem.js";
import { DeviceError } from "../errors.js";
import { Members } from "../study/members.js";
import { Census, type Account } from "./census.js";
import { compileEngine } from "./compile.js";
import { integrate } from "./integrate.js";
import type { Deliver, Journal } from "./journal.js";
import type { Sink, SolveOptions, Summary, Verification } from "./result.js";
import { choicesOf, settle } from "./settle.js";
import { shardOf, type Shard } from "./shard.js";
import { NeedsMoreDigits, StiffPrecision } from "./stiff-precision.js";
import { chooseTarget, cpuTarget, type Target } from "./target.js";
import { VerificationError, Verifier } from "./verify/verifier.js";

export interface RunOptions extends SolveOptions {
  /** When the caller began, by `performance.now()`. Reading the study counts as compiling. */
  readonly started: number;
  /** Runs only these members. */
  readonly shard?: Shard;
  readonly journal?: Journal;
}

export async function runProblem(asked: Problem, sink: Sink, options: RunOptions): Promise<Summary> {
  const { journal, shard } = options;
  options.signal?.throwIfAborted();
  const chosen = await chooseTarget(asked, options.device);
  let [problem, target] = [asked, chosen];
  try {
    if (journal) [problem, target] = await settle(asked, chosen, journal);
    return await runOn(problem, target, sink, options).catch((error: unknown) => {
      if (!(error instanceof NeedsMoreDigits) || journal || (shard && shard.of > 1)) throw error;
      const reasons = { ...target.reasons, precision: error.reason };
      return runOn(problem, { ...target, precision: "df64", reasons }, sink, options);
    });
  } catch (error) {
    if (error instanceof VerificationError) await journal?.retract();
    if (!(error instanceof DeviceError) || problem.study.backend !== "auto") throw error;
    const cause = error.message.replace(/\.$/, "");
    if ((shard && shard.of > 1) || (journal && !(await journal.unsettle()))) {
      const remedy = "Run it again on a working GPU, or run all of it anew with --backend cpu";
      throw new DeviceError(`${cause}. The CPU cannot take over a part, since its numbers would differ. ${remedy}.`);
    }
    const fallback = cpuTarget(problem, cause);
    const warnings = [`${cause}. All members were run on the CPU instead.`, ...fallback.warnings];
    await journal?.settle(choicesOf(problem, fallback));
    const verdict = error instanceof VerificationError ? error.verification : undefined;
    const verification = verdict && { ...verdict, message: `${verdict.message} These results are the CPU's.` };
    return await runOn(problem, { ...fallback, warnings }, sink, options, verification);
  } finally {
    for (const lease of new Set([chosen.lease, target.lease])) lease?.release();
  }
}

/** `verdict` is what was found of a GPU that this run replaces. */
async function runOn(
  problem: Problem,
  target: Target,
  sink: Sink,
  options: RunOptions,
  verdict?: Verification,
): Promise<Summary> {
  const { study, ensemble, timing } = problem;
  const { journal, signal, started, shard = shardOf(0, 1, ensemble.size) } = options;
  const gpu = target.lease?.gpu;
  const engine = await compileEngine(problem, { precision: target.precision, gpu, members: shard.members || 1 });
  const compiled = performance.now();
  const origin = { version: LIOUVILLE_VERSION, ...engine.facts, method: problem.method.name };
  const [census, stiffness] = [new Census(), new StiffPrecision(problem, target.precision)];
  const pass: Deliver = async (first, part) => {
    signal?.throwIfAborted();
    census.add(part);
    await sink.write(first, part);
  };
  await sink.begin(origin);
  const resumed = await journal?.resume(
    origin,
    engine.program.createBlock(Members.range(ensemble, timing, 0, 1)).layout,
    pass,
  );
  const range = { first: shard.first, next: shard.first + (resumed?.members ?? 0), end: shard.first + shard.members };

  const began = performance.now();
  const firstBatch = Math.min(engine.executor.batchSize, range.end - range.next);
  const inOneBatch = (journal?.nextBatch(range.next, firstBatch).count ?? firstBatch) === ensemble.size;
  const verifier =
    gpu && study.verify
      ? (engine.verifier?.(signal) ?? new Verifier(problem, engine, signal, { inOneBatch, journal }))
      : undefined;
  let account: Account | undefined;
  try {
    await verifier?.beforeRun();
    await integrate(problem, engine, {
      ...options,
      range,
      drive: verifier?.drive,
      async deliver(first, part, block) {
        stiffness.inspect(part);
        await verifier?.inspect(first, block);
        await journal?.record(first, part);
        await pass(first, part);
      },
    });
    const [finished, verifyMs, earlier] = [performance.now(), verifier?.milliseconds ?? 0, resumed?.milliseconds ?? 0];
    const message = gpu ? "it was turned off." : "a CPU run needs no check.";
    account = {
      origin,
      verification: verdict ?? verifier?.result ?? { verdict: "skipped", message, members: [] },
      timings: {
        compileMs: compiled - started,
        integrateMs: earlier + finished - began - verifyMs,
        verifyMs,
        totalMs: earlier + finished - started,
      },
      warnings: [...problem.warnings, ...target.warnings, ...stiffness.warnings, ...(resumed?.warnings ?? [])],
      reasons: { method: problem.methodReason, ...target.reasons },
    };
    return census.summary(problem, account);
  } finally {
    await journal?.close(account);
  }
}
