// The order of a user's kicks and drifts: how far the Taylor series of a step follows that of the flow.
// The Hamiltonian is a sum of exponentials with random exponents, for which no term of the error vanishes by chance.
import type { Splitting } from "../../methods/splitting/scheme.js";
import { randomStream } from "../../study/random.js";

/** Coefficients of powers of the step. */
type Series = Float64Array;
type Field = (x: readonly Series[]) => Series[];

const HIGHEST_ORDER = 12;
const [LENGTH, DEGREES, TERMS] = [HIGHEST_ORDER + 1, 3, 4];
/** Coefficients are taken to be right to about this. */
const AGREEMENT = 1e-9;

const series = (term: (n: number) => number): Series => Float64Array.from({ length: LENGTH }, (_, n) => term(n));

function combine(weights: readonly number[], parts: readonly Series[]): Series {
  return series((n) => parts.reduce((total, part, i) => total + weights[i] * part[n], 0));
}

function exponential(x: Series): Series {
  const y = series((n) => (n === 0 ? Math.exp(x[0]) : 0));
  for (let n = 1; n < LENGTH; n++) for (let k = 1; k <= n; k++) y[n] += (k * x[k] * y[n - k]) / n;
  return y;
}

/** The gradient of Σ_k exp(a_k·x). */
function randomGradient(name: string): Field {
  const stream = randomStream(0, name);
  const exponents = Array.from({ length: TERMS }, (_, k) =>
    Array.from({ length: DEGREES }, (_, i) => stream.normal(k * DEGREES + i)),
  );
  const columns = exponents[0].map((_, i) => exponents.map((row) => row[i]));
  return (x) => {
    const terms = exponents.map((row) => exponential(combine(row, x)));
    return columns.map((column) => combine(column, terms));
  };
}

/** x + h·weight(n)·rate, where n is the power of h that a term gets. */
function advance(x: readonly Series[], rate: readonly Series[], weight: (n: number) => number): Series[] {
  return x.map((part, i) => series((n) => part[n] + (n > 0 ? weight(n) * rate[i][n - 1] : 0)));
}

/** For any separable Hamiltonian, or for those whose kinetic energy is quadratic. At most `HIGHEST_ORDER`. */
export function splittingOrder({ kick, drift }: Splitting, quadratic: boolean): number {
  const force = randomGradient("potential");
  const velocity: Field = quadratic ? (p) => [...p] : randomGradient("kinetic");
  const start = Array.from({ length: DEGREES }, (_, i) => series((n) => (n === 0 ? 0.3 * Math.cos(2 * i) : 0)));
  let [flowQ, flowP, q, p] = [start, start, start, start];
  // Each of Picard's iterations makes one more term right.
  for (let i = 0; i < LENGTH; i++)
    [flowQ, flowP] = [advance(start, velocity(flowP), (n) => 1 / n), advance(start, force(flowQ), (n) => -1 / n)];
  kick.forEach((weight, i) => {
    p = advance(p, force(q), () => -weight);
    q = advance(q, velocity(p), () => drift[i]);
  });
  const [flow, step] = [flowQ.concat(flowP), q.concat(p)];
  const agrees = (n: number): boolean =>
    Math.hypot(...flow.map((part, i) => part[n] - step[i][n])) <=
    AGREEMENT * Math.hypot(...flow.map((part) => part[n]));
  let order = 1;
  while (order < HIGHEST_ORDER && agrees(order + 1)) order++;
  return order;
}
