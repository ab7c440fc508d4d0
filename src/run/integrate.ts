// Runs an ensemble a batch at a time, so that memory does not grow with its size.
import type { Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { TruncatedLoops } from "../gpu/batch.js";
import type { MemberBlock } from "../kernel/block.js";
import { runToEnd, type Batch, type BatchProgress } from "../kernel/executor.js";
import { Members } from "../study/members.js";
import type { Engine } from "./engine.js";
import { finisher } from "./finish-batch.js";
import type { Journal, KeptBatch } from "./journal.js";
import type { SolveOptions } from "./result.js";

export type Drive = (batch: Batch, signal?: AbortSignal, report?: (progress: BatchProgress) => void) => Promise<void>;

export interface IntegrateOptions extends SolveOptions {
  /** The members to run. Those before `next` are finished already. */
  readonly range: { readonly first: number; readonly next: number; readonly end: number };
  readonly journal?: Journal;
  /** Takes each batch to its end. */
  readonly drive?: Drive;
  /** Gets the batches in order. */
  deliver(first: number, part: Outcome, block: MemberBlock): void | Promise<void>;
}

/** Finished batches that may wait for a slow one before them, for each other that runs at once. */
const BACKLOG = 4;

export async function integrate(problem: Problem, engine: Engine, options: IntegrateOptions): Promise<void> {
  const { ensemble, timing } = problem;
  const { range, journal } = options;
  const { batchSize, concurrency } = engine.executor;
  const failure = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, failure.signal]) : failure.signal;
  const shared = engine.program.shared(Members.range(ensemble, timing, 0, 1));
  const deliveries: Promise<void>[] = [];
  const size = range.end - range.first;
  let { next } = range;
  let [work, finishedMembers] = [next - range.first, next - range.first];
  if (size === 0) {
    // Sinks learn their columns from a batch.
    const none = Members.range(ensemble, timing, next, 0);
    const block = engine.program.createBlock(none);
    await options.deliver(next, engine.program.collect(block, none), block);
  }

  const takeBatches = async (): Promise<void> => {
    while (next < range.end) {
      if (deliveries.length > 1 + BACKLOG * (concurrency - 1)) {
        await deliveries[0];
        continue;
      }
      const [first, most] = [next, Math.min(batchSize, range.end - next)];
      const kept = journal?.nextBatch(first, most);
      const count = kept?.count ?? most;
      next += count;
      let counted = { work: 0, finished: 0 };
      const report = ({ busy, done }: BatchProgress): void => {
        work += done * count - counted.work;
        finishedMembers += count - busy - counted.finished;
        counted = { work: done * count, finished: count - busy };
        const fraction = finishedMembers === size ? 1 : Math.min(1, work / size);
        options.onProgress?.({ fraction, finishedMembers, members: size });
      };
      const members = Members.range(ensemble, timing, first, count);
      const drive = (batch: Batch): Promise<void> => (options.drive ?? runToEnd)(batch, signal, report);
      const { read, complete } = finisher(problem, members);
      const running = runMembers(engine, members, shared, drive, kept, read);
      const delivery = Promise.all([running, deliveries.at(-1)]).then(async ([block]) => {
        signal.throwIfAborted();
        await options.deliver(first, complete(engine.program.collect(block, members)), block);
        deliveries.shift();
      });
      delivery.catch((error: unknown) => failure.abort(error));
      deliveries.push(delivery);
      await running;
    }
    await deliveries.at(-1);
  };
  // Every batch has stopped before an error goes on, so that nothing writes or runs after it.
  await Promise.all(
    Array.from({ length: concurrency }, () => takeBatches().catch((error: unknown) => failure.abort(error))),
  );
  await Promise.allSettled(deliveries);
  signal.throwIfAborted();
}

/** Takes members to their end, from their start or from where a checkpoint has them. */
export async function runMembers(
  engine: Engine,
  members: Members,
  shared: Float64Array,
  drive: (batch: Batch) => Promise<void>,
  kept?: KeptBatch,
  read = (batch: Batch): Promise<MemberBlock> => batch.read(),
): Promise<MemberBlock> {
  for (;;) {
    const batch = await engine.executor.load((await kept?.restore?.()) ?? engine.program.createBlock(members), shared);
    try {
      await (kept ? kept.follow(batch, drive) : drive(batch));
      return await read(batch);
    } catch (error) {
      if (!(error instanceof TruncatedLoops)) throw error;
    } finally {
      batch.dispose();
    }
  }
}
