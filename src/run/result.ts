// What a run gives back. docs/api.md is the reference.
import type { Outcome } from "../driver/outcome.js";
import type { Status } from "../driver/status.js";
import type { Precision } from "../kernel/precision.js";
import type { Axis } from "../study/ensemble.js";
import type { ObservedColumns, Study } from "../study/types.js";

export type Verdict = "agrees" | "sensitive" | "disagrees" | "skipped";

export interface Verification {
  readonly verdict: Verdict;
  /** The verdict in plain words. */
  readonly message: string;
  /** The members that the CPU checked. */
  readonly members: readonly number[];
  /** The largest relative difference over a short window, and at the end. */
  readonly windowError?: number;
  readonly endError?: number;
  /** With `sensitive`: the time up to which single trajectories hold. */
  readonly holdsUntil?: number;
}

export interface RunReport {
  readonly version: string;
  readonly backend: "gpu" | "cpu";
  /** The GPU's name, or the CPU kernels'. */
  readonly adapter: string;
  readonly precision: Precision;
  readonly compensated: boolean;
  /** For df64: whether rounding errors were found with floats or, where the compiler breaks that, with integers. */
  readonly exactArithmetic?: "float" | "integer";
  /** For the CPU. */
  readonly threads?: number;
  /** For collocation methods: whether a member's stages were evaluated by several GPU invocations at once. */
  readonly stages?: "concurrent" | "serial";
  /** For bodies: whether a member had one lane or invocation, one workgroup, or many tiles. */
  readonly kernel?: "member" | "workgroup" | "tiled";
  readonly method: string;
  readonly members: number;
  /** Accepted steps of all members together. */
  readonly steps: number;
  /** How many members ended with each status. */
  readonly statuses: Partial<Record<Status, number>>;
  readonly timings: {
    readonly compileMs: number;
    readonly integrateMs: number;
    readonly verifyMs: number;
    readonly totalMs: number;
  };
  readonly warnings: readonly string[];
  /** Why `auto` chose as it did. */
  readonly reasons: { readonly method?: string; readonly backend?: string; readonly precision?: string };
  readonly seed: number;
  readonly study: Study;
}

/** Everything about a run but its members' numbers. */
export interface Summary {
  /** The length of each axis, slowest first: table rows, grid axes, samples. Empty for a single member. */
  readonly shape: readonly number[];
  readonly axes: readonly Axis[];
  readonly verification: Verification;
  readonly run: RunReport;
}

export interface Result<State extends string = string, Observed extends string = string>
  extends Outcome<State, Observed>, Summary {}

export interface Progress {
  /** From 0 to 1. It starts again if the run falls back to the CPU. */
  readonly fraction: number;
  readonly finishedMembers: number;
  readonly members: number;
}

export interface SolveOptions {
  /** Aborting it rejects the run with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  /** A device to use in place of opening one. It is never destroyed here. */
  readonly device?: GPUDevice;
  /** In Node, the folder at which the study's relative paths start. */
  readonly directory?: string;
}

/** The part of a report that is known before the first member runs. */
export type Origin = Omit<
  RunReport,
  "members" | "steps" | "statuses" | "timings" | "warnings" | "reasons" | "seed" | "study"
>;

/**
 * Takes the members of a run, a batch at a time and in order. What it makes must not depend on how they are cut.
 * A shard's first batch does not start at 0, and may be empty.
 */
export interface Sink {
  /** Called again if the run starts over on the CPU: forget what has come so far. */
  begin(origin: Origin): void | Promise<void>;
  write(first: number, part: Outcome): void | Promise<void>;
}

type Keys<T> = Extract<keyof T, string>;

/** The names of a literal study's states. */
export type StateOf<S extends Study> = S["model"] extends { readonly equations: infer Equations }
  ? Keys<Equations>
  : S["model"] extends { readonly coordinates: infer Coordinates }
    ? Keys<Coordinates> | Extract<Coordinates[keyof Coordinates], string>
    : string;

/** The names of a literal study's observed columns. */
export type ObservedOf<S extends Study> = Study extends S
  ? string
  : [ObservedColumns<S>] extends [never]
    ? string
    : | ObservedColumns<S>
      | (S extends { readonly method: `hybrid-${string}` | { readonly hybrid: unknown } } ? "stable_share" : never);
