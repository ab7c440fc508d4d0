// Takes a GPU batch to its end, and keeps what some of its members looked like on the way.
import { MemberBlock, type Numbers } from "../../kernel/block.js";
import type { BatchProgress } from "../../kernel/executor.js";
import type { NotedBatch } from "../journal.js";

/** Too few steps for chaos to magnify round-off. */
export const WINDOW_PASSES = 16;

export interface Trace {
  /** From the start to the end, each about half as far again as the one before. */
  readonly snapshots: readonly MemberBlock[];
  /** The snapshots from which the next one is only a short window away. */
  readonly windows: readonly number[];
}

/** A trace so far, as a checkpoint keeps it with the batch. */
interface Notes {
  readonly positions: string;
  readonly data: Numbers[];
  readonly windows: number[];
  total: number;
}

export async function trace(
  batch: NotedBatch,
  positions: readonly number[],
  signal?: AbortSignal,
  report?: (progress: BatchProgress) => void,
): Promise<Trace> {
  const start = await batch.read(positions);
  const earlier = batch.notes?.trace as Notes | undefined;
  const notes: Notes =
    earlier?.positions === positions.join()
      ? earlier
      : { positions: positions.join(), data: [], windows: [], total: 0 };
  if (batch.notes) batch.notes.trace = notes;
  const { data, windows } = notes;
  data.push(start.data);
  for (let [round, busy] = [0, 1]; busy > 0; round++) {
    const isWindow = round < 2 || round % 4 === 0;
    const goal = notes.total + (isWindow ? WINDOW_PASSES : Math.ceil(notes.total / 2));
    while (busy > 0 && notes.total < goal) {
      signal?.throwIfAborted();
      const progress = await batch.advance(goal - notes.total);
      report?.(progress);
      [notes.total, busy] = [notes.total + (progress.passes as number), progress.busy];
    }
    if (isWindow) windows.push(data.length - 1);
    data.push((await batch.read(positions)).data);
  }
  return { snapshots: data.map((each) => new MemberBlock(start.layout, start.count, each)), windows };
}
