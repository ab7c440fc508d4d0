// A problem compiled for one backend and precision.
import type { BodyBuffer } from "../bodies/mover.js";
import type { BodyComponent } from "../driver/outcome.js";
import type { Program } from "../driver/program.js";
import type { Gpu } from "../gpu/device.js";
import type { MemberBlock } from "../kernel/block.js";
import { runToEnd, type Batch, type BatchProgress, type Executor } from "../kernel/executor.js";
import type { Precision } from "../kernel/precision.js";
import type { RunReport, Verification } from "./result.js";

export interface Engine {
  readonly program: Pick<Program, "shared" | "createBlock" | "writeInputs" | "elapsed" | "collect">;
  readonly executor: Executor;
  readonly facts: Pick<
    RunReport,
    "backend" | "adapter" | "precision" | "compensated" | "exactArithmetic" | "threads" | "stages" | "kernel"
  >;
  /** From an engine that has its own way to be checked. Call it before loading a batch. */
  verifier?(signal?: AbortSignal): Checker;
  /** From an engine for a compact system on a GPU: where the first member's bodies lie, the massive ones first. */
  bodyBuffer?(batch: Batch, name: BodyComponent | "mass"): BodyBuffer | undefined;
}

/** Checks a GPU's run against the CPU, and throws a VerificationError where they disagree. */
export interface Checker {
  /** Time spent on checking. */
  readonly milliseconds: number;
  readonly result: Verification;
  /** How to take the run's batches to their end. */
  readonly drive?: (batch: Batch, signal?: AbortSignal, report?: (progress: BatchProgress) => void) => Promise<void>;
  beforeRun(): Promise<void>;
  /** Call with each finished batch, before its members are used. */
  inspect(first: number, block: MemberBlock): Promise<void>;
}

export interface EngineOptions {
  readonly precision: Precision;
  /** Absent for the CPU. */
  readonly gpu?: Gpu;
  /** How many members it will run. */
  readonly members: number;
  /** Whether members may be paused at different times. */
  readonly reachVaries?: boolean;
}

/** Runs a block until no member has work left. */
export async function runBlock(
  { executor }: Engine,
  block: MemberBlock,
  shared: Float64Array,
  signal?: AbortSignal,
): Promise<MemberBlock> {
  const batch = await executor.load(block, shared);
  try {
    await runToEnd(batch, signal);
    return await batch.read();
  } finally {
    batch.dispose();
  }
}
