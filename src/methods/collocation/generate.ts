// Exact coefficients of collocation with higher derivatives, for any distinct nodes.
import Fraction from "fraction.js";
import { factorial } from "../../kernel/elementary/polynomial.js";
import {
  derivative,
  hermiteBasis,
  integral,
  multiply,
  ONE,
  repeated,
  toFraction,
  toNumber,
  valueOf,
  withRoots,
  ZERO,
  type Polynomial,
} from "./polynomial.js";

/** X_i = x + Σ_j Σ_l h^(l+1) a[l][i][j] f^(l)(t + c_j h, X_j), and the new state likewise with b[l][j]. */
export interface CollocationTableau<Coefficient = Fraction> {
  readonly nodes: readonly Coefficient[];
  readonly derivatives: number;
  readonly a: readonly (readonly (readonly Coefficient[])[])[];
  readonly b: readonly (readonly Coefficient[])[];
  /** The global order. */
  readonly order: number;
  /** For each stage, (scheme − exact) / (h^(m+1) x^(m+1)), where m is the count of nodes times (derivatives + 1). */
  readonly residuals: readonly Coefficient[];
}

/** The polynomial to which the defect of the collocation polynomial is proportional. */
export function nodePolynomial(nodes: readonly Fraction[], derivatives: number): Polynomial {
  return withRoots(repeated(nodes, () => derivatives + 1));
}

export function generateCollocation(nodes: readonly Fraction[], derivatives: number): CollocationTableau {
  const weights = hermiteBasis(nodes, new Array<number>(nodes.length).fill(derivatives + 1)).map((row) =>
    row.map(integral),
  );
  const rowAt = (l: number, end: Fraction): Fraction[] => weights.map((node) => valueOf(node[l], end));
  const levels = Array.from({ length: derivatives + 1 }, (_, l) => l);
  const defect = nodePolynomial(nodes, derivatives);
  return {
    nodes,
    derivatives,
    a: levels.map((l) => nodes.map((node) => rowAt(l, node))),
    b: levels.map((l) => rowAt(l, ONE)),
    order: orderOf(defect),
    residuals: nodes.map((node) => valueOf(integral(defect), node).div(-factorial(defect.length - 1))),
  };
}

/** The order is that of the quadrature: it gains one for each Legendre polynomial to which the defect is orthogonal. */
export function orderOf(defect: Polynomial): number {
  const product = (p: Polynomial): number => toNumber(valueOf(integral(multiply(defect, p)), ONE));
  // Irrational nodes are known only to so many digits.
  const rough = defect.map(toNumber);
  const samples = Array.from({ length: 64 }, (_, i) => rough.reduceRight((total, c) => (total * (i + 0.5)) / 64 + c));
  const negligible = (1e-13 * Math.hypot(...samples)) / 8;
  let gain = 0;
  while (Math.abs(product(legendre(gain))) < negligible) gain++;
  return defect.length - 1 + gain;
}

/** On [0, 1]. */
function legendre(degree: number): Polynomial {
  let p = withRoots(repeated([ZERO, ONE], () => degree));
  for (let n = 1; n <= degree; n++) p = derivative(p).map((coefficient) => coefficient.div(n));
  return p;
}

/** The roots in (0, 1), rising, to 30 digits. They must be simple and apart. */
function innerRoots(polynomial: Polynomial): Fraction[] {
  const [cells, grain] = [101, 10n ** 30n];
  const rough = polynomial.map(toNumber);
  const isPositive = (cell: number): boolean => rough.reduceRight((total, c) => (total * cell) / cells + c, 0) > 0;
  const slope = derivative(polynomial);
  const crossings = Array.from({ length: cells - 1 }, (_, n) => n).filter((n) => isPositive(n) !== isPositive(n + 1));
  return crossings.map((cell) => {
    let root = toFraction((cell + 0.5) / cells);
    for (let i = 0; i < 6; i++) {
      const { n, d } = root.sub(valueOf(polynomial, root).div(valueOf(slope, root)));
      root = new Fraction((2n * n * grain + d) / (2n * d), grain);
    }
    const simple = toFraction(toNumber(root));
    return valueOf(polynomial, simple).equals(ZERO) ? simple : root;
  });
}

export function gaussNodes(count: number): Fraction[] {
  return innerRoots(legendre(count));
}

/** Those of Radau IIA, which end with 1. */
export function radauNodes(count: number): Fraction[] {
  const lower = legendre(count - 1);
  return [...innerRoots(legendre(count).map((coefficient, n) => coefficient.sub(lower[n] ?? ZERO))), ONE];
}
