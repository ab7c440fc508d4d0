// A study as users write it. docs/study.md is the reference.
import type { Precision } from "../kernel/precision.js";
import type { MethodSpec } from "./method-types.js";
import type { ModelSpec } from "./model-types.js";

/** A number, or infix maths such as `"sqrt(2*E - y^2)"`. */
export type Formula = string | number;

export type Named<T> = Readonly<Record<string, T>>;

export interface Study {
  /** `[start, end]`. The end may lie before the start; either may be a formula of parameters. */
  readonly time: readonly Formula[];
  readonly model: ModelSpec;
  /** The initial value of each state, and any parameter that differs from its default. */
  readonly ensemble?: Named<EnsembleEntry>;
  readonly method?: MethodSpec;
  /** A fixed step; with `tolerance`, the first step. */
  readonly step?: Formula;
  /** Makes the step adaptive for each member. */
  readonly tolerance?: number | { readonly relative?: number; readonly absolute?: number };
  readonly maxSteps?: number;
  readonly save?: { readonly every: Formula } | { readonly count: number } | { readonly at: readonly Formula[] };
  readonly observe?: Named<ObservableSpec>;
  /** Random draws for each grid point. */
  readonly samples?: number;
  readonly seed?: number;
  /** Members as a CSV file (in Node) or as columns, matched to states and parameters by name. */
  readonly table?: string | Named<ArrayLike<number>>;
  readonly backend?: "auto" | "gpu" | "cpu";
  readonly precision?: "auto" | Precision;
  /** Whether a GPU evaluates the stages of a collocation method concurrently. */
  readonly stages?: "auto" | "concurrent" | "serial";
  readonly compensated?: boolean;
  readonly threads?: number;
  readonly verify?: boolean | { readonly members?: number };
}

export type EnsembleEntry =
  | Formula
  | ArrayLike<Formula>
  | { readonly from: Formula; readonly to: Formula; readonly count: number; readonly scale?: "linear" | "log" }
  | { readonly uniform: readonly Formula[] }
  | { readonly normal: readonly Formula[] };

export type ObservableSpec = ({ readonly final: Formula } | { readonly drift: Formula }) & { readonly after?: Formula };
