// Polynomials with exact fractions as coefficients, lowest power first.
import Fraction from "fraction.js";
import { ratio } from "../integer-polynomial.js";

export type Polynomial = readonly Fraction[];

export const [ZERO, ONE] = [new Fraction(0), new Fraction(1)];

export function multiply(a: Polynomial, b: Polynomial): Polynomial {
  const product = new Array<Fraction>(a.length + b.length - 1).fill(ZERO);
  a.forEach((x, i) => b.forEach((y, j) => (product[i + j] = product[i + j].add(x.mul(y)))));
  return product;
}

export function withRoots(roots: readonly Fraction[]): Polynomial {
  return roots.reduce((product: Polynomial, root) => multiply(product, [root.neg(), ONE]), [ONE]);
}

export function valueOf(polynomial: Polynomial, x: Fraction): Fraction {
  return polynomial.reduceRight((total, coefficient) => total.mul(x).add(coefficient), ZERO);
}

export function derivative(polynomial: Polynomial): Polynomial {
  return polynomial.slice(1).map((coefficient, n) => coefficient.mul(n + 1));
}

/** The antiderivative that is 0 at 0. */
export function integral(polynomial: Polynomial): Polynomial {
  return [ZERO, ...polynomial.map((coefficient, n) => coefficient.div(n + 1))];
}

export function repeated<T>(items: readonly T[], times: (i: number) => number): T[] {
  return items.flatMap((item, i) => new Array<T>(times(i)).fill(item));
}

/**
 * The basis of Hermite interpolation, where node j carries `counts[j]` data. Entry [j][l] has the l-th derivative 1 at
 * node j, and every other datum 0.
 */
export function hermiteBasis(nodes: readonly Fraction[], counts: readonly number[]): Polynomial[][] {
  return nodes.map((node, j) => {
    const others = withRoots(repeated(nodes, (i) => (i === j ? 0 : counts[i])));
    const basis: Polynomial[] = [];
    for (let l = counts[j] - 1; l >= 0; l--) {
      const start = multiply(others, withRoots(repeated([node], () => l)));
      // Its derivatives at the node: those below l are 0, and those above are removed with what is already known.
      const slopes: Fraction[] = [];
      for (let p = start; slopes.length < counts[j]; p = derivative(p)) slopes.push(valueOf(p, node));
      basis[l] = Array.from({ length: others.length + counts[j] - 1 }, (_, n) =>
        basis.reduce((rest, higher, m) => rest.sub(higher[n].mul(slopes[m])), start[n] ?? ZERO).div(slopes[l]),
      );
    }
    return basis;
  });
}

/** The nearest double. The library's own conversion overflows where numerator and denominator are long. */
export function toNumber({ s, n, d }: Fraction): number {
  return ratio(s * n, d);
}

/** The simplest fraction that rounds to this double: 1/3 for 0.333…, and 3/10 for 0.3. */
export function toFraction(x: number): Fraction {
  if (x === 0) return ZERO;
  const shift = 60 - Math.floor(Math.log2(Math.abs(x)));
  let [above, below] = [BigInt(Math.abs(x) * 2 ** shift), 2n ** BigInt(shift)];
  for (let [p, q, lastP, lastQ] = [1n, 0n, 0n, 1n]; ;) {
    const whole = above / below;
    [above, below] = [below, above - whole * below];
    [p, q, lastP, lastQ] = [whole * p + lastP, whole * q + lastQ, p, q];
    const fraction = new Fraction(x < 0 ? -p : p, q);
    if (toNumber(fraction) === x) return fraction;
  }
}
