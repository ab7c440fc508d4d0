// Polynomials with whole coefficients, from the constant term up and with no leading zeros.

export type IntegerPolynomial = readonly bigint[];

/** A prime that is unlikely to divide a coefficient. */
const PRIME = 2n ** 61n - 1n;

function trimmed(terms: bigint[]): bigint[] {
  while (terms.at(-1) === 0n) terms.pop();
  return terms;
}

export function plus(a: IntegerPolynomial, b: IntegerPolynomial): IntegerPolynomial {
  return trimmed(Array.from({ length: Math.max(a.length, b.length) }, (_, i) => (a[i] ?? 0n) + (b[i] ?? 0n)));
}

export function times(a: IntegerPolynomial, b: IntegerPolynomial): IntegerPolynomial {
  const product = Array.from({ length: a.length + b.length }, () => 0n);
  a.forEach((x, i) => b.forEach((y, j) => (product[i + j] += x * y)));
  return trimmed(product);
}

export function derivative(a: IntegerPolynomial): IntegerPolynomial {
  return a.slice(1).map((x, i) => x * BigInt(i + 1));
}

/** The greatest common divisor of the numbers. */
export function content(terms: readonly bigint[]): bigint {
  return terms.reduce((a, b) => {
    while (b !== 0n) [a, b] = [b, a % b];
    return a < 0n ? -a : a;
  }, 0n);
}

/** a / b, where b divides a. */
export function quotient(a: IntegerPolynomial, b: IntegerPolynomial): IntegerPolynomial {
  const [rest, result] = [[...a], [] as bigint[]];
  for (let shift = a.length - b.length; shift >= 0; shift--) {
    const term = rest[shift + b.length - 1] / b[b.length - 1];
    b.forEach((x, i) => (rest[shift + i] -= term * x));
    result.unshift(term);
  }
  return result;
}

/** Euclid's algorithm without division. `shrink` keeps the coefficients small, and may scale the polynomial. */
function euclid(first: IntegerPolynomial, second: IntegerPolynomial, shrink: (terms: bigint[]) => bigint[]): bigint[] {
  let [a, b] = [shrink([...first]), shrink([...second])];
  while (b.length > 0) {
    while (a.length >= b.length) {
      const [shift, top] = [a.length - b.length, a[a.length - 1]];
      a = trimmed(a.map((x, i) => x * b[b.length - 1] - (b[i - shift] ?? 0n) * top));
    }
    [a, b] = [b, shrink(a)];
  }
  return a;
}

/** The greatest common divisor, with no common factor in its coefficients. */
export function commonFactor(a: IntegerPolynomial, b: IntegerPolynomial): IntegerPolynomial {
  // Most pairs have none, which shows far more cheaply modulo a prime.
  if (euclid(a, b, (terms) => trimmed(terms.map((x) => x % PRIME))).length === 1) return [1n];
  return euclid(a, b, (terms) => {
    const divisor = content(terms);
    return terms.map((x) => x / divisor);
  });
}

/** a / b as the nearest number, or next to it, however long they are. */
export function ratio(a: bigint, b: bigint): number {
  const shift = 4 * (b.toString(16).length - a.toString(16).length) + 72;
  const scaled = shift >= 0 ? (a << BigInt(shift)) / b : a / (b << BigInt(-shift));
  return Number(scaled) * 2 ** -shift;
}
