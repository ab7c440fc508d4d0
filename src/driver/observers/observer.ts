// What an observable is: a study entry, code inside the kernel, and columns of the result.
import type { Expr } from "../../formula/graph.js";
import type { Column, MemberBlock } from "../../kernel/block.js";
import type { Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import type { System } from "../../methods/method.js";
import type { Model } from "../../model/model.js";
import type { Members } from "../../study/members.js";
import type { Schema } from "../../study/validate.js";

/** An accepted step from `y` at `t` to `next` at t + h. */
export interface StepView {
  readonly t: Real;
  readonly h: Real;
  readonly y: Vec;
  readonly next: Vec;
  /** Prepares dense output: the state at t + θh. */
  dense(): (theta: Real) => Vec;
}

/** Members that have stopped, as the host sees them. */
export interface Ending {
  readonly block: MemberBlock;
  readonly members: Members;
  /** `t` and every state. */
  readonly values: ReadonlyMap<string, Column>;
}

export interface Observer {
  start?(t: Real, y: Vec): void;
  step?(step: StepView): void;
  /** One for each of the observable's columns. */
  read(ending: Ending): Column[];
}

export interface Observable {
  readonly columns: readonly string[];
  /** It measures the run's own error, so it is not expected to agree between precisions. */
  readonly measuresError?: boolean;
  observer(system: System): Observer;
}

export interface ObservableContext {
  readonly name: string;
  readonly path: string;
  readonly model: Model;
  /** Parses a formula that may use parameters only. */
  parameterFormula(formula: string | number, path: string): Expr;
}

/** A kind of observable, such as `drift`. */
export interface ObservableKind {
  readonly schema: Schema;
  build(spec: unknown, context: ObservableContext): Observable;
}
