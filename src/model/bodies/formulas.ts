// A few bodies, written out as formulas.
import { substitute, type Expr, type Graph } from "../../formula/graph.js";
import { PAIR, type Aggregate, type PairLaw } from "./system.js";

export interface BodySymbols {
  readonly mass: Expr;
  /** x, y, z, vx, vy, vz */
  readonly state: readonly Expr[];
}

export const squaredLength = (vector: readonly Expr[]): Expr =>
  vector[0].graph.sum(vector.map((part) => part.square()));

/** What one body adds to each sum, but for the potential. */
export function sharesOf({
  mass,
  state,
}: BodySymbols): Record<Exclude<Aggregate, "potential" | "closest" | "farthest">, Expr> {
  const [x, y, z, ...velocity] = state;
  const [Px, Py, Pz] = velocity.map((component) => mass.mul(component));
  const [Lx, Ly, Lz] = [y.mul(Pz).sub(z.mul(Py)), z.mul(Px).sub(x.mul(Pz)), x.mul(Py).sub(y.mul(Px))];
  return { kinetic: mass.mul(0.5).mul(squaredLength(velocity)), Px, Py, Pz, Lx, Ly, Lz };
}

export function writeOut(
  graph: Graph,
  bodies: readonly BodySymbols[],
  massless: Uint8Array,
  law: PairLaw,
): { accelerations: Expr[]; aggregates: Record<Aggregate, Expr> } {
  const accelerations = bodies.map(() => [0, 0, 0].map((zero) => graph.number(zero)));
  const [potentials, distances]: Expr[][] = [[], []];
  for (let i = 0; i < bodies.length; i++) {
    for (let j = i + 1; j < bodies.length; j++) {
      if (massless[i] && massless[j]) continue;
      const gap = [0, 1, 2].map((axis) => bodies[j].state[axis].sub(bodies[i].state[axis]));
      const squared = squaredLength(gap);
      const between = (formula: Expr, first: number, second: number): Expr => {
        const masses = [first, second].map((body, side) => [PAIR.masses[side], bodies[body].mass] as const);
        return substitute([formula], new Map<string, Expr>([[PAIR.squared, squared], ...masses]))[0];
      };
      const [onFirst, onSecond] = [between(law.pull, i, j), between(law.pull, j, i)];
      gap.forEach((component, axis) => {
        if (!massless[j]) accelerations[i][axis] = accelerations[i][axis].add(onFirst.mul(component));
        if (!massless[i]) accelerations[j][axis] = accelerations[j][axis].sub(onSecond.mul(component));
      });
      distances.push(squared);
      if (!massless[i] && !massless[j]) potentials.push(bodies[i].mass.mul(between(law.potential, i, j)));
    }
  }
  const shares = bodies.filter((_, i) => !massless[i]).map(sharesOf);
  const total = (name: keyof (typeof shares)[0]): Expr => graph.sum(shares.map((share) => share[name]));
  const extreme = (op: "min" | "max", none: number): Expr =>
    distances.length === 0 ? graph.number(none) : distances.reduce((a, b) => a.call(op, b)).call("sqrt");
  return {
    accelerations: accelerations.flat(),
    // prettier-ignore
    aggregates: {
      kinetic: total("kinetic"), potential: graph.sum(potentials), closest: extreme("min", Infinity), farthest: extreme("max", 0),
      Px: total("Px"), Py: total("Py"), Pz: total("Pz"), Lx: total("Lx"), Ly: total("Ly"), Lz: total("Lz"),
    },
  };
}
