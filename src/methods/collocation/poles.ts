// Splits Newton's matrix P(hJ) = I − Σ_l A^(l) ⊗ (hJ)^(l+1) by partial fractions:
//   P(z)⁻¹ = Σ_k out_k · into_kᵀ / (z_k − z).
// One large system becomes a small one for each pole z_k, and no power of J is ever formed.
import { Complex } from "complex.js";
import type { Matrix } from "../stages.js";

export interface Pole {
  /** Of a conjugate pair, the one above the real axis. `out` then counts both. */
  readonly place: Complex;
  readonly into: readonly Complex[];
  readonly out: readonly Complex[];
}

type ComplexMatrix = readonly (readonly Complex[])[];

const without = <T>(items: readonly T[], index: number): T[] => items.filter((_, i) => i !== index);

function determinant(matrix: ComplexMatrix): Complex {
  if (matrix.length === 0) return new Complex(1);
  const sizes = matrix.map(([first]) => first.abs());
  const best = sizes.indexOf(Math.max(...sizes));
  const [pivot, ...top] = matrix[best];
  if (pivot.isZero()) return pivot;
  const rest = without(matrix, best).map(([first, ...row]) => row.map((x, j) => x.sub(top[j].mul(first.div(pivot)))));
  return determinant(rest).mul(best % 2 ? pivot.neg() : pivot);
}

function cofactor(matrix: ComplexMatrix, row: number, column: number): Complex {
  return determinant(without(matrix, row).map((entries) => without(entries, column))).mul((-1) ** (row + column));
}

/** `a` holds A^(l) for each l. The pole nearest to 0 comes first. */
export function polesOf(a: readonly Matrix[]): Pole[] {
  const highest = a[a.length - 1];
  const degree = a.length * highest.length;
  const matrixAt = (z: Complex): ComplexMatrix =>
    highest.map((row, i) =>
      row.map((_, j) => a.reduceRight((total, level) => total.sub(level[i][j]).mul(z), new Complex(0)).add(+(i === j))),
    );
  const leading = determinant(highest.map((row) => row.map((x) => new Complex(-x))));
  const radius = leading.abs() ** (-1 / degree);
  const roots = Array.from(
    { length: degree },
    (_, n) => new Complex({ abs: radius, arg: (2 * Math.PI * n + 1) / degree }),
  );
  const slopeAt = (n: number): Complex => without(roots, n).reduce((total, z) => total.mul(roots[n].sub(z)), leading);
  // The iteration of Durand and Kerner.
  for (let [round, change] = [0, 1]; round < 100 && change > 1e-13; round++) {
    change = 0;
    roots.forEach((z, n) => {
      roots[n] = z.sub(determinant(matrixAt(z)).div(slopeAt(n)));
      change = Math.max(change, roots[n].sub(z).abs() / radius);
    });
  }

  const poles = roots.flatMap((z, n): Pole[] => {
    const isReal = Math.abs(z.im) < 1e-6 * z.abs();
    if (z.im < 0 && !isReal) return [];
    const [matrix, scale] = [matrixAt(z), new Complex(isReal ? -1 : -2).div(slopeAt(n))];
    // At a simple pole this has rank 1, so any one row and column give all of it.
    const residue = matrix.map((row, i) => row.map((_, j) => cofactor(matrix, j, i).mul(scale)));
    const sizes = residue.flat().map((x) => x.abs());
    const largest = sizes.indexOf(Math.max(...sizes));
    const [row, column] = [Math.floor(largest / matrix.length), largest % matrix.length];
    const tidy = (x: Complex): Complex => (isReal ? new Complex(x.re) : x);
    const out = residue.map((entries, i) => (i === row ? new Complex(1) : entries[column].div(residue[row][column])));
    return [{ place: tidy(z), into: residue[row].map(tidy), out: out.map(tidy) }];
  });
  return poles.sort((p, q) => p.place.abs() - q.place.abs());
}
