// What a backend offers to the code that runs ensembles.
import type { Binning } from "../statistics/bins.js";
import type { Cell } from "../statistics/tally.js";
import type { MemberBlock } from "./block.js";
import type { Layout } from "./ir.js";

export interface BatchProgress {
  /** Members with work left. */
  readonly busy: number;
  /** The share of the batch's work that is done, from 0 to 1. */
  readonly done: number;
  /** The passes through the main loop that each member was given. Only a GPU gives all the same. */
  readonly passes?: number;
}

/** Rows to reduce across the members whose status is at most `lastGoodStatus`. */
export interface Reduction {
  readonly sources: readonly { readonly row: number; readonly binning?: Binning }[];
  readonly statusRow: number;
  readonly lastGoodStatus: number;
}

/** Ways to read less than all of a batch. */
export interface DeviceMemory {
  readonly layout: Layout;
  /** A cell for each source. */
  reduce(reduction: Reduction): Promise<Cell[]>;
  readWithout(table: string): Promise<MemberBlock>;
}

/** Members that live on a backend. Calls must not overlap. */
export interface Batch {
  /** Works for a fraction of a second, and on a GPU for no more than `passes`. */
  advance(passes?: number): Promise<BatchProgress>;
  /** Replaces the shared inputs, and lets finished members see whether their end has moved. */
  resume(shared: Float64Array): void;
  /** The members as they are now: all, or at least the fields of those listed. */
  read(members?: readonly number[]): Promise<MemberBlock>;
  /** Present where the members lie outside the host's memory. */
  readonly device?: DeviceMemory;
  dispose(): void;
}

/** A compiled kernel. */
export interface Executor {
  /** How many batches it can usefully work on at once. */
  readonly concurrency: number;
  /** The most members that a batch should have. */
  readonly batchSize: number;
  /** Takes over the block. */
  load(block: MemberBlock, shared: Float64Array): Promise<Batch>;
}

/** Advances a batch until no member has work left. */
export async function runToEnd(
  batch: Batch,
  signal?: AbortSignal,
  report?: (progress: BatchProgress) => void,
): Promise<void> {
  for (let busy = 1; busy > 0;) {
    signal?.throwIfAborted();
    const progress = await batch.advance();
    report?.(progress);
    busy = progress.busy;
  }
}
