// What a numerical method is: facts about it, and one step in the kernel language.
import type { Expr } from "../formula/graph.js";
import type { Column } from "../kernel/block.js";
import type { Builder, Vec } from "../kernel/builder.js";
import type { Mask, Real } from "../kernel/values.js";
import type { Model } from "../model/model.js";
import type { Members } from "../study/members.js";
import type { Schema } from "../study/validate.js";
import type { RationalFunction } from "./rational-function.js";

/** The equations, as a kernel under construction sees them. */
export interface System {
  readonly k: Builder;
  readonly model: Model;
  /** The number of states. */
  readonly size: number;
  /** The work of one evaluation of the rates, roughly in additions. */
  readonly cost: number;
  /** Present when the step is adaptive. */
  readonly tolerance?: { readonly relative: Real; readonly absolute: Real };
  rates(t: Real, y: Vec): Vec;
  /** Any formulas of time, parameters and states. `y` holds the states from number `first` on. */
  evaluate(formulas: readonly Expr[], t: Real, y: Vec, first?: number): Vec;
  /** A number that the host works out in f64. `varies` says whether it may differ by member. */
  input(name: string, varies: boolean, compute: (members: Members) => Column): Real;
  /** The same for a number that follows from the start, the end and the step. */
  timingInput(name: string, compute: (members: Members) => Column): Real;
  /** The mean square of `error` in units of the tolerance, for a step from `y` to `next`. Adaptive runs only. */
  errorNorm(error: Vec, y: Vec, next: Vec): Real;
}

/** A step that has been tried. The driver may still drop it. */
export interface Step {
  /** The change of the state, which the driver can add with compensation. */
  readonly increment: Vec;
  /** y + increment, where the method has it anyway. */
  readonly next?: Vec;
  /** An `errorNorm`: at most 1 is good enough. Called in adaptive runs only. */
  error?(): Real;
  /** The error shrinks as h to this power. Give it where it differs by member from the method's `errorOrder`. */
  readonly errorOrder?: Real;
  /** The next step over this one, from a method with a step control of its own. Called after a finite `error`. */
  factor?(): Real;
  /** Lanes that took the stable method, for a stepper that `switches`. */
  readonly stable?: Mask;
  /** Lanes whose step is near the limit of the method's stability. Called after `error`. */
  isStiff?(): Mask;
  /** Lanes whose iteration did not converge. */
  readonly failed?: Mask;
  /** Prepares dense output: the state at t + θh. Without it the driver takes a shorter step. Called before `keep`. */
  dense?(): (theta: Real) => Vec;
  /** Stores what the next step will reuse. Called once the step is accepted. */
  keep?(): void;
}

export interface Stepper {
  /** Prepares for a step from a state that no step led to: the start, or a jump. In `onlyTangents` the model's own states are as they were. */
  start?(t: Real, y: Vec, onlyTangents?: Mask): void;
  /** `h` has a sign. `whole` is false for a fixed step that is cut short, and in adaptive runs. */
  step(t: Real, y: Vec, h: Real, whole: Mask): Step;
  /** The rates at the current state, where the method carries them from step to step. */
  slope?(): Vec;
  /** It has a fast and a stable method. The driver counts the steps of the stable one. */
  readonly switches?: boolean;
  /** Lanes that this kernel leaves where they are, for the kernel of the method's `complete` form to go on with. */
  waits?(): Mask;
}

export interface Method {
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly family: string;
  /** Unknown for a user's own coefficients. */
  readonly order?: number;
  readonly credit: string;
  /** Evaluations of the rates or forces in a step. */
  readonly evaluations: number;
  readonly symplectic?: boolean;
  readonly stiff?: boolean;
  /** A step depends on earlier steps. */
  readonly multistep?: boolean;
  /** The error estimate shrinks as h to this power. Only adaptive methods have one. */
  readonly errorOrder?: number;
  /** Whether a GPU can evaluate its stages concurrently. */
  readonly hasConcurrentStages?: boolean;
  /** The models that it is for, in a few words. */
  readonly fits: string;
  /** Why it cannot solve this model, or nothing if it can. */
  misfit?(model: Model): string | undefined;
  /** Why its results on this model call for care, as sentences. `fixedStep` has some members, unless the step adapts. */
  warning?(model: Model, fixedStep?: Members): string | undefined;
  /** R(z): what a step multiplies y by on y' = λy, where z = λh. */
  amplification?(z: RationalFunction): RationalFunction;
  /** The methods that it switches among, by their roles. It then has no R(z) of its own. */
  readonly parts?: Readonly<Record<string, Method>>;
  /** What R(z) does not say of its stability, as a sentence. */
  readonly stabilityNote?: string;
  /** For a method that leaves out what few members need: the form that has it all. Both keep the same fields. */
  readonly complete?: Method;
  stepper(system: System): Stepper;
}

/** A group of methods, as the registry sees it. */
export interface Family {
  readonly methods: readonly Method[];
  /** A method whose name follows a pattern, and so is not listed. */
  named?(name: string): Method | undefined;
  /** Users' own methods, by their key in `method = { key = ... }`. */
  readonly custom?: Readonly<Record<string, CustomMethod>>;
}

export interface CustomMethod {
  readonly schema: Schema;
  /** `find` looks up any other method that this one is built from. */
  build(spec: unknown, path: string, find: (spec: unknown, path: string) => Method): Method;
}
