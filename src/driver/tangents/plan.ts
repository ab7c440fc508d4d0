// The tangent vectors that a study's observables need, and where they start.
import { formatCount, quote, StudyError } from "../../errors.js";
import { directional } from "../../formula/derivative.js";
import type { Expr } from "../../formula/graph.js";
import { LIMITS } from "../../limits.js";
import { stateSymbols, type Model } from "../../model/model.js";
import { withTangents, type TangentModel } from "../../model/tangent.js";
import type { Ensemble } from "../../study/ensemble.js";
import type { Members } from "../../study/members.js";
import { randomStream } from "../../study/random.js";
import type { Problem } from "../problem.js";
import { orthogonalParts } from "./orthogonal.js";
import { refuseSwitches } from "./switches.js";

export interface TangentPlan {
  readonly model: TangentModel;
  /** The first so many vectors serve chaos indicators, and are kept orthogonal. */
  readonly orthogonal: number;
  /** The others are derivatives by a parameter or an initial value. `endShift` is that of the end time. */
  readonly directions: readonly { readonly name: string; readonly vector: number; readonly endShift: Expr }[];
  /** Each vector's components, as formulas at the start. */
  readonly starts: readonly (readonly Expr[])[];
  /** The symbols by which `model` knows the derivatives of parameters, with their formulas at the start. */
  readonly seeds: ReadonlyMap<string, Expr>;
}

/** Unit vectors in directions that no symmetry of a model is likely to single out. */
function genericFrame({ graph, states }: Model, count: number): Expr[][] {
  const stream = randomStream(0, " tangent vectors");
  const vectors = Array.from({ length: count }, (_, n) =>
    Float64Array.from(states, (__, i) => stream.normal(n * states.length + i)),
  );
  const { squares } = orthogonalParts(vectors);
  return vectors.map((vector, n) => Array.from(vector, (x) => graph.number(x / Math.sqrt(squares[n]))));
}

/** The derivative by `to` of all that follows from it in the ensemble: other parameters, initial values, and `t`. */
function chainFrom(to: string, { graph }: Model, ensemble: Ensemble, path: string): Map<Expr, Expr> {
  const changes = new Map([[graph.symbol(to), graph.number(1)]]);
  for (const [name, definition] of ensemble.definitions()) {
    if (name === to) continue;
    if ("needs" in definition) {
      if (!definition.needs.some((need) => changes.has(graph.symbol(need)))) continue;
      const reason = `the start of ${quote(name)} follows from ${quote(to)}, but not by a formula that can be differentiated.`;
      throw new StudyError(`${reason} Give the bodies by positions and velocities.`, { path });
    }
    const [change] = directional([definition], changes);
    if (change.value !== 0) changes.set(graph.symbol(name), change);
  }
  return changes;
}

/** `members` are a few of the ensemble's. */
export function planTangents(
  {
    model,
    ensemble,
    timing,
    observables,
    events,
  }: Pick<Problem, "model" | "ensemble" | "timing" | "observables" | "events">,
  members: Members,
): TangentPlan | undefined {
  const { graph } = model;
  const users = observables.filter(({ vectors, to }) => vectors || to !== undefined);
  if (users.length === 0) return undefined;
  const { path } = users[0];
  if (model.bodies?.compact)
    throw new StudyError("a system of this many bodies has no variational equations. Use fewer bodies.", { path });
  const orthogonal = Math.max(...users.map(({ vectors = 0 }) => vectors));
  const chains = new Map(
    users.flatMap(({ to, path: at }) => (to === undefined ? [] : [[to, chainFrom(to, model, ensemble, at)] as const])),
  );
  const size = model.states.length * (1 + orthogonal + chains.size);
  if (size > LIMITS.states) {
    const reason = `with their tangent vectors the states are ${formatCount(size)}; the limit is ${formatCount(LIMITS.states)}.`;
    throw new StudyError(`${reason} Ask for fewer exponents or sensitivities.`, { path });
  }

  const seeds = new Map<string, Expr>();
  const [starts, changes] = [genericFrame(model, orthogonal), Array.from({ length: orthogonal }, () => new Map())];
  const directions = [...chains].map(([name, chain], n) => {
    const changeOf = (symbol: Expr): Expr => chain.get(symbol) ?? graph.number(0);
    // A state's symbol means its initial value in the chain, but its current one in the model.
    const seedOf = (symbol: Expr): Expr => {
      if (changeOf(symbol).value !== undefined) return changeOf(symbol);
      const seed = ` seed ${seeds.size}`;
      seeds.set(seed, changeOf(symbol));
      return graph.symbol(seed);
    };
    const moved = model.parameters.map((parameter) => graph.symbol(parameter)).filter((symbol) => chain.has(symbol));
    changes.push(new Map(moved.map((symbol) => [symbol, seedOf(symbol)])));
    const startShift = changeOf(graph.symbol("t"));
    starts.push(stateSymbols(model).map((symbol, i) => changeOf(symbol).sub(model.rates[i].mul(startShift))));
    return { name, vector: orthogonal + n, endShift: directional([timing.end], chain)[0] };
  });
  const larger = withTangents(model, changes);
  refuseSwitches(larger, events, members, path);
  return { model: larger, orthogonal, directions, starts, seeds };
}
