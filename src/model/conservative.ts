// Whether a model's equations come from a Lagrangian, for a few members of its ensemble.
import { quote } from "../errors.js";
import { evaluate } from "../formula/evaluate.js";
import { postorder, symbolsOf, type Expr } from "../formula/graph.js";
import { OPERATIONS } from "../formula/operations.js";
import { expand, mapColumns, valueAt, type Column } from "../kernel/block.js";
import type { Members } from "../study/members.js";
import { randomStream } from "../study/random.js";
import type { Model } from "./model.js";
import { Criterion, scatter, type Finding, type Point } from "./variational.js";

/** q_i'' = force_i, by the names of the coordinates and of their velocities. */
export interface Motion {
  readonly coordinates: readonly string[];
  readonly velocities: readonly string[];
  readonly forces: readonly Expr[];
}

/** Neither key is there if the forces are finite nowhere near the start. */
export interface ForceFinding {
  readonly masses?: readonly number[];
  /** Why there is no Lagrangian. */
  readonly obstacle?: string;
}

const FRICTION_POINTS = 4;

/** Tests each member whose parameters differ from those before it, at points around its start. */
function testMembers(criterion: Criterion, model: Model, members: Members, allowMasses: boolean): Finding {
  const parameters = new Set(model.parameters);
  const times = randomStream(0, "t");
  const tested = new Set<string>();
  let first: Finding = {};
  for (let member = 0; member < members.count; member++) {
    // Derivatives that are not states start from 0.
    const startOf = (name: string): number => valueAt(members.value(name) ?? 0, member);
    const key = model.parameters.map(startOf).join();
    if (tested.has(key)) continue;
    const [start, end] = [valueAt(members.start, member), valueAt(members.end, member)];
    const pointAt =
      (index: number): Point =>
      (name) => {
        if (name === "t") return start + (end - start) * times.uniform(index);
        return parameters.has(name) ? startOf(name) : scatter(name, startOf(name), index);
      };
    const finding = criterion.test(pointAt, allowMasses);
    if (finding.violation) return finding;
    if (finding.masses) tested.add(key);
    if (!first.masses) first = finding;
  }
  return first;
}

/**
 * A force that is not linear in the velocities, as every variational one is. Derivatives cannot see a jump such as dry
 * friction's, so this looks at second differences.
 */
function findFriction({ velocities, forces }: Motion, members: Members): number {
  const isVelocity = new Set(velocities);
  const at = (factor: number, index: number): Column[] =>
    evaluate(forces, (name) =>
      isVelocity.has(name)
        ? mapColumns([members.value(name)], (start) => factor * scatter(name, start, index))
        : members.value(name),
    );
  const bends = (a: number, b: number, c: number): number =>
    Number(Math.abs(a - 2 * b + c) > 1e-7 * (Math.abs(a) + Math.abs(b) + Math.abs(c)));
  for (let index = 0; index < FRICTION_POINTS; index++) {
    const values = [-1, 1, 3].map((factor) => at(factor, index));
    const found = forces.findIndex((_, i) =>
      expand(
        mapColumns(
          values.map((each) => each[i]),
          bends,
        ),
        1,
      ).includes(1),
    );
    if (found >= 0) return found;
  }
  return -1;
}

/** Tests m_i (q_i'' − force_i) for constant positive masses. The term m_i q_i'' always passes, so it is left out. */
function testMotion(model: Model, motion: Motion, members: Members): ForceFinding {
  const { coordinates, velocities, forces } = motion;
  const used = symbolsOf(forces);
  const order = velocities.some((name) => used.has(name)) ? 1 : 0;
  const names = [coordinates, velocities, coordinates.map((name) => `${name}''`)].slice(0, 2 * order + 1);
  const jets = names.map((level) => level.map((name) => model.graph.symbol(name)));
  const { masses, violation } = testMembers(new Criterion(forces, jets, order), model, members, true);
  if (!violation) {
    const jumps =
      order > 0 && postorder(forces).some(({ op }) => op !== "number" && op !== "symbol" && OPERATIONS[op].jumps);
    const rough = jumps ? findFriction(motion, members) : -1;
    return rough < 0 ? { masses } : { obstacle: `the force on ${quote(coordinates[rough])} jumps with a velocity` };
  }
  const { equation, variable, derivative } = violation;
  const [a, b] = [Math.min(equation, variable), Math.max(equation, variable)].map((i) => quote(coordinates[i]));
  if (a === b) return { obstacle: `the force on ${a} is damped or driven through ${quote(velocities[variable])}` };
  const kind = derivative === 0 ? "are not the gradient of one function" : "exchange energy through the velocities";
  return { obstacle: `the forces on ${a} and ${b} ${kind}, whatever the masses` };
}

const lastTests = new WeakMap<Model, { members: string; finding: ForceFinding }>();

/** The last finding is kept, since the choice of a method, its warning and `check` all ask. */
export function testForces(model: Model, motion: Motion, members: Members): ForceFinding {
  const [last, key] = [lastTests.get(model), members.indices.join()];
  const finding = last?.members === key ? last.finding : testMotion(model, motion, members);
  lastTests.set(model, { members: key, finding });
  return finding;
}

/** Whether these states, as coordinates and momenta, obey Hamilton's equations: (−p', q') is then a gradient. */
export function isCanonical(model: Model, q: readonly number[], p: readonly number[], members: Members): boolean {
  const gradient = [...p.map((i) => model.rates[i].neg()), ...q.map((i) => model.rates[i])];
  const symbols = [...q, ...p].map((i) => model.graph.symbol(model.states[i]));
  return testMembers(new Criterion(gradient, [symbols], 0), model, members, false).masses !== undefined;
}
