// A model together with its variational equations, as one larger model of the same kind.
// A Runge-Kutta or splitting method that steps the larger model thereby applies its own tangent map.
import { directional } from "../formula/derivative.js";
import type { Expr } from "../formula/graph.js";
import { stateSymbols, type Model } from "./model.js";

/** The change of each state's symbol, and of any parameter's, along one tangent vector. */
export type Variation = ReadonlyMap<Expr, Expr>;

/** Its states are blocks: block 0 holds those of `base`, and block n + 1 the components of tangent vector n. */
export interface TangentModel extends Model {
  readonly base: Model;
  readonly variations: readonly Variation[];
}

export function hasTangents(model: Model): model is TangentModel {
  return "variations" in model;
}

/** The coordinates of all blocks come before the momenta of any, so a block of a mechanical model is in two parts. */
export function partsOf({ kind, states }: Model): { count: number; length: number } {
  const count = kind === "first-order" ? 1 : 2;
  return { count, length: states.length / count };
}

/** Where state `i` of the base model has its entry of a block, among the larger model's states. */
export function positionIn({ base, variations }: TangentModel, block: number, i: number): number {
  const { length } = partsOf(base);
  return (Math.floor(i / length) * (variations.length + 1) + block) * length + (i % length);
}

/** `parameterChanges` has an entry for each tangent vector: how the parameters change along it. */
export function withTangents(base: Model, parameterChanges: readonly Variation[]): TangentModel {
  const symbols = stateSymbols(base);
  // The space keeps these names apart from the user's.
  const tangentOf = (n: number, symbol: Expr): Expr => base.graph.symbol(` tangent ${n} ${symbol.name}`);
  const variations = parameterChanges.map(
    (changes, n) => new Map([...changes, ...symbols.map((symbol) => [symbol, tangentOf(n, symbol)] as const)]),
  );
  const model = { ...base, base, variations, states: [] as string[], rates: [] as Expr[] };
  [undefined, ...variations].forEach((variation, block) => {
    const rates = variation ? directional(base.rates, variation) : base.rates;
    symbols.forEach((symbol, i) => {
      const position = positionIn(model, block, i);
      model.states[position] = (variation?.get(symbol) ?? symbol).name as string;
      model.rates[position] = rates[i];
    });
  });
  return model;
}
