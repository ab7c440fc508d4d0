// The step for bodies that are written as formulas. In dual numbers, so that tangent vectors follow the map itself.
import { directional } from "../../formula/derivative.js";
import type { Expr } from "../../formula/graph.js";
import type { Vec } from "../../kernel/builder.js";
import type { Index, Real } from "../../kernel/values.js";
import { slice } from "../../kernel/vector.js";
import type { BodySystem } from "../../model/bodies/system.js";
import { hasTangents } from "../../model/tangent.js";
import type { Stepper, System } from "../method.js";
import { jacobiChain } from "./chain.js";
import { Dual } from "./dual.js";
import { keplerDrift, keplerPush } from "./kepler.js";

/** A vector for each body, in the order of the chain. */
type Vectors = Dual[][];

/** Roughly, in operations. */
const KEPLER_COST = 250;

const plus = (a: Vectors, b: Vectors): Vectors =>
  a.map((vector, n) => vector.map((part, axis) => part.add(b[n][axis])));
const times = (a: Vectors, factor: Real): Vectors => a.map((vector) => vector.map((part) => part.scale(factor)));

/** Each body relative to the centre of mass of those before it. The first entry is the centre of mass of all. */
function toJacobi(vectors: Vectors, shares: readonly Dual[]): Vectors {
  let centre = vectors[0];
  const relative = vectors.slice(1).map((vector, n) => {
    const gap = vector.map((part, axis) => part.sub(centre[axis]));
    centre = centre.map((part, axis) => part.add(shares[n + 1].mul(gap[axis])));
    return gap;
  });
  return [centre, ...relative];
}

function fromJacobi(jacobi: Vectors, shares: readonly Dual[]): Vectors {
  let centre = jacobi[0];
  const vectors = [...jacobi];
  for (let n = jacobi.length - 1; n > 0; n--) {
    centre = centre.map((part, axis) => part.sub(shares[n].mul(jacobi[n][axis])));
    vectors[n] = centre.map((part, axis) => part.add(jacobi[n][axis]));
  }
  return vectors.with(0, centre);
}

export function wisdomHolmanStepper(system: System): Stepper {
  const { k, model, size } = system;
  const { graph } = model;
  const bodies = model.bodies as BodySystem;
  const chain = jacobiChain(bodies);
  const tangents = hasTangents(model) ? model.variations : [];
  // Half of the state: the bodies' coordinates, then those of each tangent vector.
  const [half, block, copies] = [size / 2, 3 * chain.length, 1 + tangents.length];
  const dualOf = (part: (copy: number) => Real): Dual =>
    new Dual(
      part(0),
      tangents.map((_, n) => part(n + 1)),
    );
  const partOf = (dual: Dual, copy: number): Real => (copy === 0 ? dual.value : dual.slopes[copy - 1]);
  const read = (source: Vec): Vectors =>
    chain.map((body) => [0, 1, 2].map((axis) => dualOf((copy) => source.at(copy * block + 3 * body + axis))));
  const list = (...halves: Vectors[]): Vec =>
    k.list(
      halves.flatMap((vectors) =>
        Array.from({ length: half }, (_, i) =>
          partOf(vectors[chain.indexOf(Math.floor((i % block) / 3))][i % 3], Math.floor(i / block)),
        ),
      ),
    );

  const masses = chain.map((body) =>
    bodies.massless[body] ? graph.number(0) : graph.symbol(`${bodies.names[body]}_mass`),
  );
  const inside = masses.map((_, n) => graph.sum(masses.slice(0, n + 1)));
  const constant = (formula: Expr): Dual => {
    const slopes = tangents.map((variation) => directional([formula], variation)[0]);
    const values = system.evaluate([formula, ...slopes], k.real(0), k.list([]));
    return dualOf((copy) => values.at(copy));
  };
  const shares = masses.map((mass, n) => constant(mass.div(inside[n])));
  const mus = inside.map((mass) => constant(graph.symbol("G").mul(mass)));
  const rest = Array<Dual>(3).fill(dualOf(() => k.real(0)));

  /** The accelerations, less those of the Kepler orbits. */
  const interactions = (t: Real, position: Vectors): Vectors => {
    const pushes = toJacobi(position, shares).map((vector, n) => (n === 0 ? rest : keplerPush(mus[n], vector)));
    return plus(read(system.evaluate(model.rates.slice(half), t, list(position))), fromJacobi(pushes, shares));
  };

  /** The changes of position and of velocity over a time h. The orbits go through arrays, so that a loop can serve all. */
  const drift = (position: Vectors, velocity: Vectors, h: Real): Vectors[] => {
    const [q, v] = [position, velocity].map((vectors) => toJacobi(vectors, shares));
    const orbits = k.list(
      chain.flatMap((_, n) => [mus[n], ...q[n], ...v[n]].flatMap((dual) => [dual.value, ...dual.slopes])),
    );
    const changes = k.array(6 * copies * chain.length);
    const dualsAt = (source: Vec, n: Index, count: number): Dual[] =>
      Array.from({ length: count }, (_, i) =>
        dualOf((copy) => source.at(n.mul(count * copies).add(i * copies + copy))),
      );
    k.for(
      1,
      chain.length,
      (n) => {
        const [mu, ...state] = dualsAt(orbits, n, 7);
        const change = keplerDrift(k, mu, state.slice(0, 3), state.slice(3), h);
        change
          .flatMap((dual) => [dual.value, ...dual.slopes])
          .forEach((value, i) => changes.set(n.mul(6 * copies).add(i), value));
      },
      k.isCheap(KEPLER_COST * copies * chain.length),
    );
    const all = chain.map((_, n) =>
      n === 0 ? [...v[0].map((part) => part.scale(h)), ...rest] : dualsAt(changes, k.index(n), 6),
    );
    return [0, 3].map((first) =>
      fromJacobi(
        all.map((change) => change.slice(first, first + 3)),
        shares,
      ),
    );
  };

  const carried = k.fields("force", half);
  return {
    start: (t, y) => carried.assign(list(interactions(t, read(y)))),
    step(t, y, h) {
      const [position, velocity] = [read(y), read(slice(k, y, half, half))];
      const opening = times(read(carried), h.mul(0.5));
      const [moved, turned] = drift(position, plus(velocity, opening), h);
      const force = interactions(t.add(h), plus(position, moved));
      const increment = list(moved, plus(plus(opening, times(force, h.mul(0.5))), turned));
      return { increment, keep: () => carried.assign(list(force)) };
    },
  };
}
