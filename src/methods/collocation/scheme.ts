// The numbers that a collocation step needs, worked out exactly and then rounded.
import Fraction from "fraction.js";
import type { Matrix } from "../stages.js";
import { generateCollocation, nodePolynomial } from "./generate.js";
import { polesOf, type Pole } from "./poles.js";
import { derivative, hermiteBasis, integral, ONE, toNumber, valueOf, ZERO, type Polynomial } from "./polynomial.js";

/**
 * The unknowns are the stages' changes Z_i = X_i − x. Their terms are h^(l+1) f^(l), for l up to `derivatives`.
 * The collocation polynomial is written in its data: Z_i and all but the highest term for each stage, then any terms at
 * the start. That leaves out the terms in which a stiff problem magnifies errors most.
 */
export interface Scheme {
  readonly derivatives: number;
  /** All but 0. The one nearest to 1 is the last. */
  readonly nodes: readonly number[];
  /** Z_i, from the stages' terms. */
  readonly a: Matrix;
  /** Where 0 is a node: what the terms at the start add to each Z_i. */
  readonly start?: Matrix;
  readonly poles: readonly Pole[];
  /** The change over the step, from the data. */
  readonly end: readonly number[];
  /** The weight of each datum at θ, in the form that `Stages.interpolate` takes. */
  readonly dense: Matrix;
  /** Where the error is estimated: the polynomial's value and slope there, and the error for each unit of defect. */
  readonly probe: {
    readonly at: number;
    readonly value: readonly number[];
    readonly slope: readonly number[];
    readonly scale: number;
  };
  /** From the Z_i: the coefficients of x, x², … in a guess at the change from θ = 1 to θ = 1 + x. */
  readonly onward: Matrix;
}

const isZero = (node: Fraction): boolean => node.equals(ZERO);

export function schemeOf(given: readonly Fraction[], derivatives: number): Scheme {
  const gap = (node: Fraction): number => Math.abs(toNumber(node) - 1);
  const nodes = given.filter((node) => !isZero(node)).sort((p, q) => gap(q) - gap(p));
  const [count, hasStart] = [nodes.length, given.some(isZero)];
  const tableau = generateCollocation(hasStart ? [...nodes, ZERO] : nodes, derivatives);
  const a = tableau.a.map((level) => level.slice(0, count).map((row) => row.map(toNumber)));
  const rowsFrom = (stages: readonly number[]): Matrix =>
    nodes.map((_, i) => stages.flatMap((j) => a.map((level) => level[i][j])));
  const poles = polesOf(a.map((level) => level.map((row) => row.slice(0, count))));

  const counts = [...nodes.map(() => derivatives + 1), hasStart ? derivatives + 2 : 1];
  const basis = hermiteBasis([...nodes, ZERO], counts).flatMap((row, j) => (j < count ? row : row.slice(1)));
  const valuesAt = (polynomials: readonly Polynomial[], x: Fraction): number[] =>
    polynomials.map((polynomial) => toNumber(valueOf(polynomial, x)));
  const { at, scale } = probeOf(nodePolynomial(given, derivatives));

  let taylor = hermiteBasis([...nodes, ZERO], new Array<number>(count + 1).fill(1))
    .flat()
    .slice(0, count);
  return {
    derivatives,
    nodes: nodes.map(toNumber),
    a: rowsFrom([...nodes.keys()]),
    start: hasStart ? rowsFrom([count]) : undefined,
    poles,
    end: valuesAt(basis, ONE),
    dense: basis.map(alternatingForm),
    probe: {
      at: toNumber(at),
      value: valuesAt(basis, at),
      slope: valuesAt(basis.map(derivative), at),
      // A stiff state's error is the defect over hλ, which the estimate must reach too.
      scale: Math.max(scale, 1 / poles[0].place.abs()),
    },
    onward: nodes.map((_, n) => {
      taylor = taylor.map((polynomial) => derivative(polynomial).map((coefficient) => coefficient.div(n + 1)));
      return valuesAt(taylor, ONE);
    }),
  };
}

/** With a defect ω(θ), the polynomial errs by ∫ω in a slow state, and as θω in a stiff one. The probe is where that peaks. */
function probeOf(defect: Polynomial): { at: Fraction; scale: number } {
  const places = Array.from({ length: 32 }, (_, n) => new Fraction(n + 1, 32));
  const sizes = (polynomial: Polynomial): number[] => places.map((x) => Math.abs(toNumber(valueOf(polynomial, x))));
  const stiffErrors = sizes([ZERO, ...defect]);
  const peak = stiffErrors.indexOf(Math.max(...stiffErrors));
  return { at: places[peak], scale: Math.max(...sizes(integral(defect))) / sizes(defect)[peak] };
}

/** The a_n of θ(a_1 + (1 − θ)(a_2 + θ(a_3 + …))), for a polynomial that is 0 at 0. */
function alternatingForm(polynomial: Polynomial): number[] {
  const form: Fraction[] = [];
  for (let rest = polynomial.slice(1); rest.length > 0;) {
    const atOne = form.length % 2 === 0;
    form.push(valueOf(rest, atOne ? ONE : ZERO));
    rest = rest.slice(1).map((coefficient, n, higher) => (atOne ? valueOf(higher.slice(n), ONE).neg() : coefficient));
  }
  return form.map(toNumber);
}
