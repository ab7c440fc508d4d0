import type { Builder } from "../builder.js";
import type { Real } from "../values.js";

/** A power series, and the interval on which it is wanted. */
export interface Series {
  readonly coefficient: (n: number) => number;
  readonly interval: readonly [number, number];
  /** The error allowed, in units of the precision's epsilon. */
  readonly slack: number;
}

export function factorial(n: number): number {
  return n <= 1 ? 1 : n * factorial(n - 1);
}

/** The shortest polynomial that Chebyshev economisation finds within `tolerance` of the series: close to minimax. */
function economise({ coefficient, interval: [low, high] }: Series, tolerance: number): number[] {
  const degree = 30;
  const [centre, radius] = [(low + high) / 2, (high - low) / 2];
  const chebyshev = [[1], [-centre / radius, 1 / radius]];
  for (let n = 2; n <= degree; n++) {
    const [last, before] = [chebyshev[n - 1], chebyshev[n - 2]];
    const term = (i: number): number =>
      (2 * ((last[i - 1] ?? 0) - centre * (last[i] ?? 0))) / radius - (before[i] ?? 0);
    chebyshev.push(Array.from({ length: n + 1 }, (_, i) => term(i)));
  }
  const terms = Array.from({ length: degree + 1 }, (_, n) => coefficient(n));
  for (let n = degree, error = 0; n > 0; n--) {
    const weight = terms[n] / chebyshev[n][n];
    error += Math.abs(weight);
    if (error > tolerance) break;
    terms.pop();
    for (let i = 0; i < n; i++) terms[i] -= weight * chebyshev[n][i];
  }
  return terms;
}

export function evaluateSeries(k: Builder, series: Series, x: Real): Real {
  const terms = economise(series, series.slack * k.format.epsilon).reverse();
  const rest = k.constants(terms.slice(1));
  // In df64 each operation is dozens of instructions, and a loop keeps the shader quick to compile.
  return k.fold(rest.length, terms[0], (total, i) => total.mul(x).add(rest.at(i)), k.precision !== "df64");
}
