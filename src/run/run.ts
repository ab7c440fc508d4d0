// One run of a problem: compile, integrate, verify, and start over if the GPU or its precision lets `auto` down.
import type { Problem } from "../driver/problem.js";
import { DeviceError } from "../errors.js";
import { Members } from "../study/members.js";
import { Census, type Account } from "./census.js";
import { compileEngine } from "./compile.js";
import { integrate } from "./integrate.js";
import type { Deliver, Journal } from "./journal.js";
import type { Origin, Sink, SolveOptions, Summary, Verification } from "./result.js";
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
  const { journal } = options;
  options.signal?.throwIfAborted();
  let [problem, target] = [asked, await chooseTarget(asked, options.device)];
  const leases = new Set([target.lease]);
  let verdict: Verification | undefined;
  try {
    if (journal) [problem, target] = await settle(problem, target, journal);
    leases.add(target.lease);
    for (;;) {
      try {
        return await runOn(problem, target, sink, options, verdict);
      } catch (error) {
        if (error instanceof VerificationError) {
          await journal?.retract();
          verdict = { ...error.verification, message: `${error.verification.message} These results are the CPU's.` };
        }
        target = nextTarget(problem, target, error, options);
        await journal?.startOver(choicesOf(problem, target));
      }
    }
  } finally {
    for (const lease of leases) lease?.release();
  }
}

/** Where `auto` starts over after this error. If it cannot, the error goes on. */
function nextTarget(problem: Problem, target: Target, error: unknown, { shard, journal }: RunOptions): Target {
  const isPart = shard !== undefined && shard.of > 1;
  if (error instanceof NeedsMoreDigits && !isPart)
    return { ...target, precision: "df64", reasons: { ...target.reasons, precision: error.reason } };
  if (!(error instanceof DeviceError) || !target.lease || problem.study.backend !== "auto") throw error;
  const cause = error.message.replace(/\.$/, "");
  if (isPart || journal?.holdsEarlierWork) {
    const remedy = "Run it again on a working GPU, or run all of it anew with --backend cpu";
    throw new DeviceError(`${cause}. The CPU cannot take over a part, since its numbers would differ. ${remedy}.`);
  }
  const fallback = cpuTarget(problem, cause);
  return { ...fallback, warnings: [`${cause}. All members were run on the CPU instead.`, ...fallback.warnings] };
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
      warnings: [
        ...problem.warnings,
        ...target.warnings,
        ...stiffness.warnings,
        ...unmetStages(problem, origin),
        ...(resumed?.warnings ?? []),
      ],
      reasons: { method: problem.methodReason, ...target.reasons },
    };
    return census.summary(problem, account);
  } finally {
    await journal?.close(account);
  }
}

function unmetStages({ study }: Problem, { stages, method }: Origin): string[] {
  if (study.stages !== "concurrent" || stages === "concurrent") return [];
  const cause = stages ? "the CPU evaluates stages one after another" : `${method} is not a collocation method`;
  return [`stages = "concurrent" had no effect: ${cause}.`];
}
