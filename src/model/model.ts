// The one form that every kind of model takes.
import { directional } from "../formula/derivative.js";
import type { Expr, Graph, Term } from "../formula/graph.js";
import type { Derivation } from "../study/ensemble.js";
import type { BodySystem } from "./bodies/system.js";

export type ModelKind = "first-order" | "second-order" | "hamiltonian" | "bodies";

export interface Model {
  readonly kind: ModelKind;
  readonly graph: Graph;
  /** What formulas may use: `t`, states, parameters and definitions. */
  readonly names: ReadonlyMap<string, Expr>;
  /** In the kernel's order. Every kind but the first-order one has its coordinates, then their momenta or velocities. */
  readonly states: readonly string[];
  /** The same states, in the order that results list them. */
  readonly outputs: readonly string[];
  readonly parameters: readonly string[];
  /** A value for every parameter, and for the states of bodies. */
  readonly defaults: ReadonlyMap<string, Expr>;
  /** The time derivative of each state. A compact system of bodies has none. */
  readonly rates: readonly Expr[];
  /** Further names that an ensemble may set, and that only shape the start: orbital elements. */
  readonly initials?: readonly string[];
  /** Defaults that no formula can give. */
  readonly derivations?: readonly Derivation[];
  readonly bodies?: BodySystem;
}

/** What one kind of model adds to the common part. */
export interface ModelPart extends Pick<Model, "initials" | "derivations" | "bodies"> {
  readonly kind: ModelKind;
  /** Each state, with the key that declares it. */
  readonly states: readonly (readonly [name: string, path: string])[];
  readonly outputs?: readonly string[];
  /** Parameters that the kind brings, and default values of these and of states. */
  readonly parameters?: readonly string[];
  readonly defaults?: ReadonlyMap<string, Term>;
  /** Names that formulas may use, unless the user gives them another meaning. */
  readonly quantities?: ReadonlyMap<string, Expr>;
  /** The user's definitions that the kind has used up. */
  readonly consumed?: ReadonlySet<string>;
  /** The Hamiltonian. */
  readonly energy?: { readonly formula: string | number; readonly path: string };
  rates(names: ReadonlyMap<string, Expr>, energy?: Expr): Expr[];
}

export function stateSymbols(model: Model): Expr[] {
  return model.states.map((name) => model.graph.symbol(name));
}

/** The rate of change of each formula along a solution. */
export function ratesAlong(model: Model, formulas: readonly Expr[]): Expr[] {
  const rates = stateSymbols(model).map((symbol, i): [Expr, Term] => [symbol, model.rates[i]]);
  return directional(formulas, new Map([...rates, [model.graph.symbol("t"), 1]]));
}
