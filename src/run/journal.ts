// What the run loop needs of a checkpoint. src/io/checkpoint keeps one in files.
import type { Outcome } from "../driver/outcome.js";
import type { MemberBlock } from "../kernel/block.js";
import type { Batch } from "../kernel/executor.js";
import type { Layout } from "../kernel/ir.js";
import type { Precision } from "../kernel/precision.js";
import type { Account } from "./census.js";
import type { Origin, RunReport } from "./result.js";

/** What `auto` chose. The first run to use a checkpoint settles it for every shard and every resumed run. */
export interface Choices {
  readonly method: string;
  readonly backend: "gpu" | "cpu";
  readonly precision: Precision;
  readonly reasons: RunReport["reasons"];
}

export type Deliver = (first: number, part: Outcome) => Promise<void>;

export interface NotedBatch extends Batch {
  /** Plain data that its driver wants to have stored with the batch, and restored with it. */
  readonly notes?: Record<string, unknown>;
}

export interface KeptBatch {
  readonly count: number;
  /** Present if the members were stored on their way. */
  readonly restore?: () => Promise<MemberBlock>;
  /** Takes the batch to its end by `drive`. It is stored now and then, and when the run is interrupted. */
  follow(batch: Batch, drive: (batch: NotedBatch) => Promise<void>): Promise<void>;
}

export interface Journal {
  /** Gives the choices that hold: these, unless some were made before. */
  settle(choices: Choices): Promise<Choices>;
  /** Whether an earlier run stored members, which starting over would lose. */
  readonly holdsEarlierWork: boolean;
  /** Forgets every member, and replaces the choices. Not for a shard, since the others rest on them. */
  startOver(choices: Choices): Promise<void>;
  /** Removes what this run stored, because its device computes wrongly. */
  retract(): Promise<void>;
  /** Hands over the stored members, in order, and makes ready for the rest. */
  resume(origin: Origin, layout: Layout, deliver: Deliver): Promise<Resumption>;
  /** The batch from `first` on. It has at most `count` members, and fewer where stored batches were cut otherwise. */
  nextBatch(first: number, count: number): KeptBatch;
  /** The batch of the members that verification runs apart. */
  sampleBatch(count: number): KeptBatch;
  /** Takes the finished batches, in order. */
  record: Deliver;
  /** Stores what is still held. With an account, the run is complete. */
  close(account?: Account): Promise<void>;
}

export interface Resumption {
  /** The members that were finished. */
  readonly members: number;
  /** The time that earlier runs spent integrating. */
  readonly milliseconds: number;
  readonly warnings: readonly string[];
}
