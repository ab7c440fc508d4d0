// A study as users write it. docs/study.md is the reference.
import type { Precision } from "../kernel/precision.js";
import type { StatisticsSpec } from "./statistics-types.js";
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
  /** Mean, variance, extremes and histograms across members at each save time, in place of the saved states. */
  readonly statistics?: boolean | StatisticsSpec;
  readonly observe?: Named<ObservableSpec>;
  readonly events?: Named<EventSpec>;
  /** The most events that are recorded for one member. Later ones still fire, and are counted. */
  readonly maxEvents?: number;
  /** Random draws for each grid point. */
  readonly samples?: number;
  readonly seed?: number;
  /** Members as a CSV file (in Node) or as columns, matched to states and parameters by name. */
  readonly table?: string | Named<ArrayLike<number>>;
  readonly backend?: "auto" | "gpu" | "cpu";
  readonly precision?: "auto" | Precision;
  /** Whether a GPU evaluates the stages of a collocation method concurrently. */
  readonly stages?: "auto" | "concurrent" | "serial";
  /** For bodies: whether a member has one lane or invocation, one workgroup, or many tiles. */
  readonly kernel?: "auto" | "member" | "workgroup" | "tiled";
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

/** docs/scans.md is the reference. `after` is the time at which watching begins. */
export type ObservableSpec = (
  | { readonly min: Formula }
  | { readonly max: Formula }
  | { readonly mean: Formula }
  | { readonly variance: Formula }
  | { readonly final: Formula }
  | { readonly drift: Formula }
  | { readonly lyapunov: number }
  | { readonly megno: true }
  | { readonly sali: true }
  | { readonly sensitivity: Formula; readonly to: string }
) & { readonly after?: Formula };

export interface EventSpec {
  /** The event fires where this crosses zero. */
  readonly when: Formula;
  /** As the run proceeds, be that forwards or backwards. "both" by default. */
  readonly direction?: "up" | "down" | "both";
  /** "record" by default. "stop" records too. */
  readonly action?: "record" | "count" | "stop";
  /** New values of some states, as formulas of the old ones. */
  readonly set?: Named<Formula>;
  /** Crossings before this time are ignored. */
  readonly after?: Formula;
}

type CountTo<N, Counted extends unknown[] = [0]> = Counted["length"] extends N | 64
  ? Counted["length"]
  : Counted["length"] | CountTo<N, [0, ...Counted]>;

type ColumnsOf<Name extends string, Spec> = Spec extends { readonly lyapunov: infer N }
  ? N extends 1
    ? Name
    : `${Name}_${CountTo<N>}` | (number extends N ? Name : never)
  : Name;

/** The names of the columns that a literal study's observables and events give. */
export type ObservedColumns<S> =
  | (S extends { readonly observe: infer O }
      ? { [K in keyof O & string]: ColumnsOf<K, O[K]> }[keyof O & string]
      : never)
  | (S extends { readonly events: infer E } ? `${keyof E & string}_${"count" | "first"}` : never);
