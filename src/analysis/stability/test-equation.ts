// What a stability function R(z) = P(z)/Q(z) says of a method.
import { commonFactor, derivative, quotient, ratio } from "../../methods/integer-polynomial.js";
import type { RationalFunction } from "../../methods/rational-function.js";
import { ratioText } from "./formula.js";
import { bisect, boundAt, modulusAt, nonzeroRoots, type ComplexNumber } from "./roots.js";

/** R(z), by its coefficients from z⁰ up. Both lists start with 1. */
export interface StabilityFunction {
  readonly numerator: readonly number[];
  readonly denominator: readonly number[];
}

/** On y' = λy a step multiplies y by R(z), where z = λh. */
export interface TestEquationStability extends StabilityFunction {
  readonly formula: string;
  /** |R| ≤ 1 in the whole left half-plane. */
  readonly aStable: boolean;
  /** A-stable, and R(∞) = 0. */
  readonly lStable: boolean;
  /** The α of A(α), in degrees. Absent if |R| > 1 somewhere on the negative real axis. */
  readonly angle?: number;
  /** |R(∞)|. */
  readonly atInfinity: number;
  /** Each once, from left to right. */
  readonly poles: readonly ComplexNumber[];
  /** Those of them in the left half-plane. */
  readonly leftPoles: readonly ComplexNumber[];
  /** |R| ≤ 1 from 0 to −realInterval, and from 0 to ±i·imaginaryInterval. */
  readonly realInterval: number;
  readonly imaginaryInterval: number;
}

/** A sum this far below its terms is what rounded coefficients leave of 0. */
const CANCELLED = 1e-11;
/** Radii that are always tried, in case a high degree spoils the roots. */
const RADII = Array.from({ length: 48 }, (_, i) => 1.25 ** (i - 8));

/** |P|² − |Q|² along the ray z = r·e^(i·angle), as a polynomial in r. */
function excessAlong({ numerator: p, denominator: q }: StabilityFunction, angle: number): number[] {
  const length = Math.max(p.length, q.length);
  const cosines = Array.from({ length }, (_, n) => Math.cos(n * angle));
  return Array.from({ length: 2 * length - 1 }, (_, power) => {
    let [total, size] = [0, 0];
    for (let i = Math.max(0, power - length + 1); i <= Math.min(power, length - 1); i++) {
      const [above, below] = [(p[i] ?? 0) * (p[power - i] ?? 0), (q[i] ?? 0) * (q[power - i] ?? 0)];
      total += (above - below) * cosines[Math.abs(2 * i - power)];
      size += Math.abs(above) + Math.abs(below);
    }
    return Math.abs(total) > CANCELLED * size ? total : 0;
  });
}

/** How far |R| ≤ 1 along the ray that lies so many degrees from the negative real axis. */
function reachAlong(R: StabilityFunction, degrees: number): number {
  const angle = Math.PI * (1 - degrees / 180);
  const excess = excessAlong(R, angle);
  if ((excess.find(Boolean) ?? 0) > 0) return 0;
  // The sign can change only at roots. A pair near the real axis marks a narrow excursion.
  const marks = nonzeroRoots(excess)
    .flatMap(({ re }) => (re > 0 ? re : []))
    .sort((a, b) => a - b);
  const between = marks.map((mark, i) => (mark + (marks[i + 1] ?? 3 * mark)) / 2);
  const radii = Float64Array.from([...marks, ...between, ...RADII]).sort();
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const surplus = (r: number): number =>
    modulusAt(R.numerator, r * cos, r * sin) - modulusAt(R.denominator, r * cos, r * sin);
  const first = radii.findIndex((r) => surplus(r) > 2e-14 * (boundAt(R.numerator, r) + boundAt(R.denominator, r)));
  if (first < 0) return Infinity;
  const stable = radii.subarray(0, first).findLast((r) => surplus(r) <= 0) ?? 0;
  return bisect((r) => surplus(r) <= 0, stable, radii[first]);
}

function polesOf({ denominator }: RationalFunction): ComplexNumber[] {
  // Rounding would scatter a repeated root.
  const simple = quotient(denominator, commonFactor(denominator, derivative(denominator)));
  return nonzeroRoots(simple.map((term) => ratio(term, simple[0])))
    .flatMap(({ re, im }) => {
      if (Math.abs(im) <= 1e-9 * Math.abs(re)) return { re, im: 0 };
      return im > 0 ? [im, -im].map((part) => ({ re, im: part })) : [];
    })
    .sort((a, b) => a.re - b.re);
}

export function onTestEquation(exact: RationalFunction): TestEquationStability {
  const [whole, denominator] = [exact.numerator, exact.denominator].map((terms) =>
    terms.map((term) => ratio(term, exact.denominator[0])),
  );
  const degree = denominator.length - 1;
  const vanishes = whole.length === degree + 1 && Math.abs(whole[degree] / denominator[degree]) < CANCELLED;
  const numerator = vanishes ? whole.slice(0, degree) : whole;
  const R = { numerator, denominator };
  const poles = polesOf(exact);
  const leftPoles = poles.filter(({ re }) => re < 0);
  const [realInterval, imaginaryInterval] = [reachAlong(R, 0), reachAlong(R, 90)];
  const atInfinity =
    numerator.length > degree + 1 ? Infinity : Math.abs((numerator[degree] ?? 0) / denominator[degree]);
  const aStable = leftPoles.length === 0 && realInterval === Infinity && imaginaryInterval === Infinity;
  // In a sector with no pole |R| is largest on the edges, so stable edges make a stable sector.
  const toPole = Math.min(90, ...leftPoles.map(({ re, im }) => (Math.atan2(Math.abs(im), -re) * 180) / Math.PI));
  const widest = (): number => bisect((degrees) => reachAlong(R, degrees) === Infinity, 0, toPole, 26);
  return {
    formula: ratioText(
      "z",
      [numerator, denominator],
      vanishes ? undefined : [...exact.numerator, ...exact.denominator],
    ),
    ...R,
    aStable,
    lStable: aStable && atInfinity === 0,
    angle: aStable ? 90 : realInterval === Infinity ? widest() : undefined,
    atInfinity,
    poles,
    leftPoles,
    realInterval,
    imaginaryInterval,
  };
}
