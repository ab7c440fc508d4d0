// Takes a GPU batch to its end, and keeps what some of its members looked like on the way.
import type { MemberBlock } from "../../kernel/block.js";
import type { Batch, BatchProgress } from "../../kernel/executor.js";

/** Too few steps for chaos to magnify round-off. */
export const WINDOW_PASSES = 16;

export interface Trace {
  /** From the start to the end, each about half as far again as the one before. */
  readonly snapshots: readonly MemberBlock[];
  /** The snapshots from which the next one is only a short window away. */
  readonly windows: readonly number[];
}

export async function trace(
  batch: Batch,
  positions: readonly number[],
  signal?: AbortSignal,
  report?: (progress: BatchProgress) => void,
): Promise<Trace> {
  const snapshots = [await batch.read(positions)];
  const windows: number[] = [];
  for (let [round, total, busy] = [0, 0, 1]; busy > 0; round++) {
    const isWindow = round < 2 || round % 4 === 0;
    if (isWindow) windows.push(round);
    const goal = total + (isWindow ? WINDOW_PASSES : Math.ceil(total / 2));
    while (busy > 0 && total < goal) {
      signal?.throwIfAborted();
      const progress = await batch.advance(goal - total);
      report?.(progress);
      [total, busy] = [total + (progress.passes as number), progress.busy];
    }
    snapshots.push(await batch.read(positions));
  }
  return { snapshots, windows };
}
