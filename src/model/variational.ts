// Matsyuk's criterion. Equations E_i = 0 of order r are the Euler-Lagrange equations of some Lagrangian exactly when
//   ∂E_j/∂x_i^(v) = Σ_(s=v..r) (−1)^s C(s, v) D^(s−v) ∂E_i/∂x_j^(s)   for all i, j and v ≤ r.
// Both sides are matrices in i and j. They are compared on random vectors, so the work is linear in the formulas' size.
import { directional } from "../formula/derivative.js";
import type { Expr, Term } from "../formula/graph.js";
import { Linearisation, type Estimate, type Slopes, type Sparse } from "../formula/linearisation.js";
import { randomStream } from "../study/random.js";

/** The value of each symbol. */
export type Point = (name: string) => number;

/** The criterion fails for the dependence of one equation on a derivative of one variable. */
export interface Violation {
  readonly equation: number;
  readonly variable: number;
  readonly derivative: number;
}

/** Neither key is there if the equations are finite at none of the points. */
export interface Finding {
  /** The constant factors with which the equations pass. The first of each coupled group is 1. */
  readonly masses?: readonly number[];
  readonly violation?: Violation;
}

/** Two numbers differ if they are this many error bounds apart. */
const MARGIN = 100;
const [ZERO, ONE]: Estimate[] = [0, 1].map((value) => ({ value, error: 0 }));
/** The width of each point's cloud, relative to its centre: near for narrow domains, far for piecewise forces. */
const SPREADS = [0.2, 2, 20, 0.002, 6, 0.6, 200, 2, 0.2, 6, 2, 20, 0.02, 2, 6, 0.6];

const differ = (a = ZERO, b = ZERO): boolean => Math.abs(a.value - b.value) > MARGIN * (a.error + b.error);
const binomial = (n: number, k: number): number => (k === 0 ? 1 : (binomial(n - 1, k - 1) * n) / k);

function product(a: Estimate, b = ZERO): Estimate {
  return { value: a.value * b.value, error: Math.abs(a.value) * b.error + Math.abs(b.value) * a.error };
}

/** A seeded random value near `centre`, for point number `index`. */
export function scatter(name: string, centre: number, index: number): number {
  return centre + (Math.abs(centre) || 1) * SPREADS[index] * (randomStream(0, name).uniform(index) - 0.5);
}

export class Criterion {
  private readonly linearisation: Linearisation;
  private readonly count: number;

  /** `jets[v][i]` is the symbol of variable i's derivative number v, for v up to twice the order. */
  constructor(
    equations: readonly Expr[],
    jets: readonly (readonly Expr[])[],
    private readonly order: number,
  ) {
    this.count = equations.length;
    const rates = new Map<Expr, Term>([[equations[0].graph.symbol("t"), 1]]);
    jets.slice(1).forEach((next, v) => next.forEach((symbol, i) => rates.set(jets[v][i], symbol)));
    const derivatives = [equations];
    for (let k = 0; k < order; k++) derivatives.push(directional(derivatives[k], rates));
    this.linearisation = new Linearisation(derivatives.flat(), jets.slice(0, order + 1).flat());
  }

  /** Tests the equations as written, or each times a positive constant of its own. */
  test(pointAt: (index: number) => Point, allowMasses: boolean): Finding {
    const wanted = Math.max(4, Math.min(SPREADS.length, 3e5 / this.linearisation.size));
    const points: Slopes[] = [];
    for (let index = 0; index < SPREADS.length && points.length < wanted; index++) {
      const slopes = this.linearisation.at(pointAt(index));
      if (slopes.finite) points.push(slopes);
    }
    if (points.length === 0) return {};
    const equal = Array.from({ length: this.count }, () => ONE);
    const asWritten = this.verify(points, equal);
    if (!asWritten.violation || !allowMasses) return asWritten;
    const withMassesFrom = (some: readonly Slopes[]): Finding => {
      const masses = this.weigh(some);
      return Array.isArray(masses) ? this.verify(points, masses) : { violation: masses };
    };
    // One point shows every coupling, unless some are switched off there.
    const quick = withMassesFrom(points.slice(0, 1));
    return quick.violation ? withMassesFrom(points) : quick;
  }

  /** For each j, the left side of the criterion, summed over i with the weights u. */
  private left(slopes: Slopes, v: number, u: Sparse): Sparse {
    const change = slopes.forward(new Map([...u].map(([i, weight]) => [v * this.count + i, weight])));
    return new Map([...change].filter(([j]) => j < this.count));
  }

  /**
   * The right side. Moving D inside by D ∂/∂x^(s) = ∂/∂x^(s) D − ∂/∂x^(s−1) leaves only first derivatives to take:
   * Σ_(k=0..r−v) (−1)^(v+k) C(v + k, v) C(r + 1, v + k + 1) ∂(D^k E_i)/∂x_j^(v+k).
   */
  private right(slopes: Slopes, v: number, u: Sparse): Sparse {
    const { count, order } = this;
    const total = new Map<number, Estimate>();
    for (let k = 0; k <= order - v; k++) {
      const factor = (-1) ** (v + k) * binomial(v + k, v) * binomial(order + 1, v + k + 1);
      const slope = slopes.backward(new Map([...u].map(([i, weight]) => [k * count + i, weight])));
      for (const [place, term] of slope) {
        if (Math.floor(place / count) !== v + k) continue;
        const [sum, part] = [total.get(place % count) ?? ZERO, product({ value: factor, error: 0 }, term)];
        total.set(place % count, { value: sum.value + part.value, error: sum.error + part.error });
      }
    }
    return total;
  }

  /** The equations j for which the sides differ. */
  private mismatches(slopes: Slopes, v: number, u: Sparse, masses: readonly Estimate[]): number[] {
    const left = this.left(slopes, v, u);
    const right = this.right(slopes, v, new Map([...u].map(([i, weight]) => [i, product(masses[i], weight)])));
    return [...new Set([...left.keys(), ...right.keys()])].filter((j) =>
      differ(product(masses[j], left.get(j)), right.get(j)),
    );
  }

  private verify(points: readonly Slopes[], masses: readonly Estimate[]): Finding {
    const stream = randomStream(0, " direction");
    for (let v = this.order; v >= 0; v--) {
      for (const [index, slopes] of points.entries()) {
        const u = new Map(masses.map((_, i) => [i, { value: stream.normal(index * this.count + i), error: 0 }]));
        const [j] = this.mismatches(slopes, v, u, masses);
        if (j === undefined) continue;
        const [i = j] = this.mismatches(slopes, v, new Map([[j, ONE]]), masses);
        return { violation: { equation: i, variable: j, derivative: v } };
      }
    }
    return { masses: masses.map((mass) => mass.value) };
  }

  /** Each coupling fixes the ratio of two masses. Follows couplings until every variable has a mass. */
  private weigh(points: readonly Slopes[]): Estimate[] | Violation {
    const masses = new Map<number, Estimate>();
    for (let root = 0; root < this.count; root++) {
      if (masses.has(root)) continue;
      masses.set(root, ONE);
      const group = new Set([root]);
      for (const i of group) {
        if (masses.size === this.count) break;
        const ratios = this.ratios(points, i);
        if (!(ratios instanceof Map)) return ratios;
        for (const [j, ratio] of ratios) {
          if (masses.has(j)) continue;
          masses.set(j, product(ratio, masses.get(i)));
          group.add(j);
        }
      }
    }
    return Array.from({ length: this.count }, (_, i) => masses.get(i) as Estimate);
  }

  /** m_j/m_i for each j that is coupled to i, from the point that gives it best. */
  private ratios(points: readonly Slopes[], i: number): Map<number, Estimate> | Violation {
    const ratios = new Map<number, Estimate>();
    const u = new Map([[i, ONE]]);
    for (let v = this.order; v >= 0; v--) {
      for (const slopes of points) {
        const [left, right] = [this.left(slopes, v, u), this.right(slopes, v, u)];
        for (const j of new Set([...left.keys(), ...right.keys()])) {
          const [a = ZERO, b = ZERO] = [left.get(j), right.get(j)];
          if (!differ(a) || !differ(b)) continue;
          const value = b.value / a.value;
          if (value < 0) return { equation: j, variable: i, derivative: v };
          const error = value * (a.error / Math.abs(a.value) + b.error / Math.abs(b.value));
          if (error < (ratios.get(j)?.error ?? Infinity)) ratios.set(j, { value, error });
        }
      }
    }
    return ratios;
  }
}
