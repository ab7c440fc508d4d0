// Eigenvalues of a Jacobian that is known by its products with vectors.
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import type { Slopes, Sparse } from "../../formula/linearisation.js";
import { randomStream } from "../../study/random.js";

export interface Eigenvalue {
  readonly re: number;
  readonly im: number;
}

type Operator = (u: Float64Array) => Float64Array;

const MOST_DENSE = 100;
const KRYLOV_SIZE = 40;
const [BALANCING_PASSES, BALANCING_PROBES] = [4, 4];

function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

function scaled(product: (u: Sparse) => Sparse, scales: Float64Array): Operator {
  return (u) => {
    const entries = new Map<number, { value: number; error: number }>();
    u.forEach((value, i) => value !== 0 && entries.set(i, { value: value * scales[i], error: 0 }));
    const result = new Float64Array(u.length);
    for (const [i, { value }] of product(entries)) result[i] = value / scales[i];
    return result;
  };
}

/** D⁻¹JD with rows and columns of like size (Chen and Demmel 2000), so that the units of the states do not matter. */
function balanced(slopes: Slopes, size: number): Operator {
  const stream = randomStream(0, " balancing");
  const probes = Array.from({ length: BALANCING_PROBES }, (_, n) =>
    new Float64Array(size).map((_, i) => (stream.uniform(n * size + i) < 0.5 ? -1 : 1) * (1 + 0.1 * Math.sin(i + n))),
  );
  let scales = new Float64Array(size).fill(1);
  for (let pass = 0; pass < BALANCING_PASSES; pass++) {
    const inverses = scales.map((scale) => 1 / scale);
    const [rows, columns] = [probes.map(scaled(slopes.forward, scales)), probes.map(scaled(slopes.backward, inverses))];
    scales = scales.map((scale, i) => {
      const [row, column] = [rows, columns].map((images) => Math.hypot(...images.map((image) => image[i])));
      return row > 0 && column > 0 ? scale * (row / column) ** 0.25 : scale;
    });
  }
  return scaled(slopes.forward, scales);
}

function decompose(columns: readonly Float64Array[]): EigenvalueDecomposition | undefined {
  if (!columns.every((column) => column.every(Number.isFinite))) return undefined;
  return new EigenvalueDecomposition(new Matrix(columns.map((column) => [...column])).transpose());
}

/** The outermost eigenvalues by Arnoldi's method. A real part counts only as far as it exceeds its residual. */
function outermost(apply: Operator, size: number): Eigenvalue[] | undefined {
  const stream = randomStream(0, " Krylov");
  const [basis, hessenberg]: Float64Array[][] = [[], []];
  let next: Float64Array = new Float64Array(size).map((_, i) => stream.normal(i));
  let length = Math.sqrt(dot(next, next));
  while (basis.length < KRYLOV_SIZE && length > 0) {
    basis.push(next.map((x) => x / length));
    next = apply(basis[basis.length - 1]);
    const before = Math.sqrt(dot(next, next));
    const column = new Float64Array(KRYLOV_SIZE + 1);
    // A second pass removes what rounding left in the first.
    for (const [j, vector] of [...basis.entries(), ...basis.entries()]) {
      const share = dot(next, vector);
      column[j] += share;
      for (let i = 0; i < size; i++) next[i] -= share * vector[i];
    }
    length = Math.sqrt(dot(next, next));
    column[basis.length] = length = length <= 1e-12 * before ? 0 : length;
    hessenberg.push(column);
  }
  const found = decompose(hessenberg.map((column) => column.subarray(0, basis.length)));
  return found?.realEigenvalues.flatMap((re, i) => {
    const im = found.imaginaryEigenvalues[i];
    if (im < 0) return [];
    // A complex pair's vector takes two columns.
    const parts = (im > 0 ? [i, i + 1] : [i]).map((j) => found.eigenvectorMatrix.getColumn(j));
    const residual = (length * Math.hypot(...parts.map((part) => part[part.length - 1]))) / Math.hypot(...parts.flat());
    if (residual > 0.1 * Math.hypot(re, im)) return [];
    return { re: Math.abs(re) > 4 * residual ? re : 0, im };
  });
}

/** All of them for a small system, and estimates of the outermost for a large one. Nothing if a slope is not finite. */
export function eigenvalues(slopes: Slopes, size: number): { values: Eigenvalue[]; complete: boolean } | undefined {
  const apply = balanced(slopes, size);
  if (size > MOST_DENSE) {
    const values = outermost(apply, size);
    return values && { values, complete: false };
  }
  const found = decompose(Array.from({ length: size }, (_, j) => apply(new Float64Array(size).fill(1, j, j + 1))));
  const values = found?.realEigenvalues.map((re, i) => ({ re, im: found.imaginaryEigenvalues[i] }));
  return values && { values, complete: true };
}
