// What the formulas of a model say about the methods that fit it.
import { quote } from "../errors.js";
import { jacobian } from "../formula/derivative.js";
import { symbolsOf, type Expr } from "../formula/graph.js";
import type { Members } from "../study/members.js";
import { testForces, type Motion } from "./conservative.js";
import { stateSymbols, type Model } from "./model.js";

/** The two halves of a mechanical model's rates: q' = velocity, p' = force. */
export function mechanicsOf({ rates }: Model): { degrees: number; velocity: Expr[]; force: Expr[] } {
  const degrees = rates.length / 2;
  return { degrees, velocity: rates.slice(0, degrees), force: rates.slice(degrees) };
}

function firstUsed(formulas: readonly Expr[], names: readonly string[]): string | undefined {
  const used = symbolsOf(formulas);
  return names.find((name) => used.has(name));
}

type Objection = (model: Model) => string | undefined;

/** Dozens of methods ask the same of one model. */
function remembered(objection: Objection): Objection {
  const answers = new WeakMap<Model, string | undefined>();
  return (model) => (answers.has(model) ? answers : answers.set(model, objection(model))).get(model);
}

/** Why the model is not q' = v(p), p' = F(t, q), or nothing if it is. */
export const whyNotSeparable = remembered((model) => {
  if (model.kind === "first-order") {
    return "the model is given as first-order equations, not as coordinates with accelerations or a hamiltonian";
  }
  const { degrees, velocity, force } = mechanicsOf(model);
  const inForce = firstUsed(force, model.states.slice(degrees));
  if (model.kind !== "hamiltonian") return inForce && `a force depends on the velocity ${quote(inForce)}`;
  if (inForce) return `the Hamiltonian is not separable: a force depends on the momentum ${quote(inForce)}`;
  const inVelocity = firstUsed(velocity, ["t", ...model.states.slice(0, degrees)]);
  return inVelocity && `the Hamiltonian is not separable: its kinetic energy depends on ${quote(inVelocity)}`;
});

/** Why the model is not q'' = M⁻¹F(t, q) with a constant mass matrix, or nothing if it is. */
export const whyNotNewtonian = remembered((model) => {
  const reason = whyNotSeparable(model);
  if (reason || model.kind !== "hamiltonian") return reason;
  const { degrees, velocity } = mechanicsOf(model);
  const inverseMass = jacobian(velocity, stateSymbols(model).slice(degrees)).flatMap((row) => [...row.values()]);
  const momentum = firstUsed(inverseMass, model.states);
  return momentum && `the kinetic energy is not quadratic in ${quote(momentum)}`;
});

/** The model as q'' = f, if it is that. First-order equations are, where half of them name another state each. */
export function motionOf(model: Model): Motion | undefined {
  const { kind, states, rates } = model;
  if (kind !== "first-order" && kind !== "second-order") return undefined;
  const places = new Map(states.map((name, i) => [name, i]));
  const [coordinates, velocities] = [new Set<string>(), new Set<string>()];
  const isFree = (name: string): boolean => places.has(name) && !coordinates.has(name) && !velocities.has(name);
  states.forEach((state, i) => {
    const { name = state } = rates[i];
    if (name === state || !isFree(state) || !isFree(name)) return;
    coordinates.add(state);
    velocities.add(name);
  });
  if (2 * coordinates.size < states.length) return undefined;
  const forces = [...velocities].map((name) => rates[places.get(name) as number]);
  return { coordinates: [...coordinates], velocities: [...velocities], forces };
}

/** Why the accelerations of some of these members have no Lagrangian. Other kinds of model raise no objection. */
export function whyNoPotential(model: Model, members: Members): string | undefined {
  return model.kind === "second-order" ? testForces(model, motionOf(model) as Motion, members).obstacle : undefined;
}
