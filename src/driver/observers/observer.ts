// What an observable is: a study entry, code inside the kernel, and columns of the result.
import type { Expr } from "../../formula/graph.js";
import type { Column, MemberBlock } from "../../kernel/block.js";
import type { Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import type { Model } from "../../model/model.js";
import type { Members } from "../../study/members.js";
import type { Schema } from "../../study/validate.js";
import type { StepView } from "../inside/view.js";
import type { KernelSystem } from "../system.js";
import type { Rescaling } from "../tangents/frame.js";

/** Members that have stopped, as the host sees them. */
export interface Ending {
  readonly block: MemberBlock;
  readonly members: Members;
  /** `t` and every state, those of tangent vectors too. */
  readonly values: ReadonlyMap<string, Column>;
  /** The length of time for which the observer has watched. */
  readonly duration: Column;
}

export interface Observer {
  /** Begins to watch. It may be called again after some steps, and must then forget them. */
  start?(t: Real, y: Vec): void;
  step?(step: StepView): void;
  /** An event has changed the state. */
  jump?(t: Real, before: Vec, after: Vec): void;
  /** The tangent vectors have been orthogonalised and scaled. */
  rescale?(change: Rescaling): void;
  /** One for each of the observable's columns. */
  read(ending: Ending): Column[];
}

export interface Observable {
  readonly path: string;
  readonly columns: readonly string[];
  /** The time at which it begins to watch, if not the start. */
  readonly after?: Expr;
  /** It measures the run's own error, so it is not expected to agree between precisions. */
  readonly measuresError?: boolean;
  /** What its errors are measured against where it is near 0: the terms of a formula, or the time to some power. */
  readonly scale?: { readonly like: Expr; readonly squared?: boolean } | { readonly timePowers: readonly number[] };
  /** How many of the tangent vectors that are kept orthogonal it needs. */
  readonly vectors?: number;
  /** The parameter or initial value by which it differentiates. */
  readonly to?: string;
  /** Absent for the columns of an event, which the event itself fills. */
  observer?(system: KernelSystem): Observer;
}

export interface ObservableContext {
  readonly name: string;
  readonly path: string;
  readonly model: Model;
  /** Whether it has an `after`. */
  readonly delayed: boolean;
}

/** Parses the time at which something begins to be watched. */
export type AfterReader = (formula: string | number, path: string) => Expr;

/** A kind of observable, such as `drift`. */
export interface ObservableKind {
  readonly schema: Schema;
  build(spec: unknown, context: ObservableContext): Omit<Observable, "path" | "after">;
}
