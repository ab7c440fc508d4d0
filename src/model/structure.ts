// What the formulas of a model say about the methods that fit it.
import { quote } from "../errors.js";
import { jacobian } from "../formula/derivative.js";
import { evaluate } from "../formula/evaluate.js";
import { symbolsOf, type Expr } from "../formula/graph.js";
import type { Members } from "../study/members.js";
import { randomStream } from "../study/random.js";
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

/**
 * Whether the forces come from a potential: m_i ∂a_i/∂q_j is symmetric for some constant positive masses.
 * Tested at seeded random points near `valueOf`, which gives one member's parameters and start.
 */
export function hasPotential(model: Model, valueOf: (name: string) => number): boolean {
  if (model.kind !== "second-order") return model.kind !== "first-order";
  if (whyNotSeparable(model)) return false;
  const { degrees, force } = mechanicsOf(model);
  const rows = jacobian(force, stateSymbols(model).slice(0, degrees));
  const couplings = rows.flatMap((row, i) => [...row].filter(([j]) => j !== i).map(([j, slope]) => ({ i, j, slope })));
  if (couplings.some(({ i, j }) => !rows[j].has(i))) return false;

  const moving = new Set(["t", ...model.states]);
  const points = (name: string): Float64Array => {
    const [centre, stream] = [valueOf(name), randomStream(0, name)];
    return Float64Array.from(
      { length: 8 },
      (_, n) => centre + (Math.abs(centre) || 1) * 0.2 * (stream.uniform(n) - 0.5),
    );
  };
  const slopes = evaluate(
    couplings.map(({ i, j, slope }) => slope.div(rows[j].get(i) as Expr)),
    (name) => (moving.has(name) ? points(name) : valueOf(name)),
  );
  // Each coupling fixes the ratio m_j/m_i. Points where both slopes vanish say nothing.
  const ratios = rows.map(() => new Map<number, number[]>());
  couplings.forEach(({ i, j }, n) => {
    const values = typeof slopes[n] === "number" ? [slopes[n]] : [...slopes[n]];
    ratios[i].set(
      j,
      values.filter((ratio) => !Number.isNaN(ratio)),
    );
  });
  const masses = new Map<number, number>();
  for (let root = 0; root < degrees; root++) {
    if (masses.has(root)) continue;
    masses.set(root, 1);
    for (const queue = [root]; queue.length > 0;) {
      const i = queue.pop() as number;
      for (const [j, values] of ratios[i]) {
        for (const ratio of values) {
          const mass = (masses.get(i) as number) * ratio;
          if (!masses.has(j)) queue.push(j);
          if (!(mass > 0 && Math.abs(mass - (masses.get(j) ?? mass)) <= 1e-8 * mass)) return false;
          masses.set(j, mass);
        }
      }
    }
  }
  return true;
}
