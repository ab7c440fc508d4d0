// The stage values of a Runge-Kutta-like step, and weighted sums of them.
import type { Builder, RealArray, Vec } from "../kernel/builder.js";
import type { Index, Real } from "../kernel/values.js";
import { slice, sum } from "../kernel/vector.js";

export type Matrix = readonly (readonly number[])[];

/** How many times the code for one element of a vector is written. */
export function writtenOut(k: Builder, size: number): number {
  return k.unrolls(size) ? size : 2;
}

export class Stages {
  constructor(
    private readonly k: Builder,
    private readonly count: number,
    private readonly size: number,
    readonly values: RealArray = k.array(count * size),
  ) {}

  get(stage: Index | number): Vec {
    return slice(this.k, this.values, this.k.index(stage).mul(this.size), this.size);
  }

  set(stage: Index | number, value: Vec): void {
    this.values.assign(value, this.k.index(stage).mul(this.size));
  }

  /** scale·Σ_j weights[j]·stage_j */
  combine(scale: Real, weights: readonly number[]): Vec {
    const { k } = this;
    if (!k.isCheap(weights.length * writtenOut(k, this.size))) {
      const table = k.constants(weights);
      return this.weighted(scale, weights.length, (j) => table.at(j), false);
    }
    const groups = new Map<number, number[]>();
    weights.forEach((weight, stage) => weight !== 0 && groups.set(weight, [...(groups.get(weight) ?? []), stage]));
    // With few distinct weights, scaling them once is cheaper than scaling every sum.
    const [inner, outer] = groups.size <= 2 ? [scale, k.real(1)] : [k.real(1), scale];
    return k.vector(this.size, (i) => {
      const terms = [...groups].map(([weight, stages]) =>
        stages
          .map((stage) => this.get(stage).at(i))
          .reduce((a, b) => a.add(b))
          .mul(inner.mul(weight)),
      );
      return terms.reduce((a, b) => a.add(b), k.real(0)).mul(outer);
    });
  }

  /** The same with a row of a strictly lower triangular matrix, which a loop may choose. */
  combineRow(scale: Real, matrix: Matrix, row: Index): Vec {
    if (row.constant !== undefined) return this.combine(scale, matrix[row.constant]);
    const table = this.k.constants(
      matrix.flatMap((weights) => Array.from({ length: this.count }, (_, j) => weights[j] ?? 0)),
    );
    return this.weighted(scale, row, (j) => table.at(row.mul(this.count).add(j)), false);
  }

  /** Σ_j matrix[row][j]·stage_j, for a full matrix. */
  mix(matrix: Matrix, row: Index): Vec {
    const { k, count } = this;
    if (row.constant !== undefined) return this.combine(k.real(1), matrix[row.constant]);
    const table = k.constants(matrix.flat());
    const unroll = k.isCheap(8 * count * writtenOut(k, this.size));
    return this.weighted(k.real(1), count, (j) => table.at(row.mul(count).add(j)), unroll);
  }

  /** The same with weights that the kernel computes, for the first `count` stages. */
  weighted(scale: Real, count: Index | number, weight: (stage: Index) => Real, unroll?: boolean): Vec {
    const { k } = this;
    return k.vector(this.size, (i) => sum(k, count, (j) => weight(j).mul(this.get(j).at(i)), unroll).mul(scale));
  }

  /**
   * scale·Σ_j w_j(θ)·stage_j, where row j holds the coefficients of θ, θ(1 − θ), θ²(1 − θ), θ²(1 − θ)², … in w_j.
   * That basis cancels far less than powers of θ do.
   */
  interpolate(scale: Real, polynomials: Matrix, theta: Real): Vec {
    const { k } = this;
    const degree = polynomials[0].length;
    const table = k.constants(polynomials.flatMap((row) => row.toReversed()));
    const unroll = k.isCheap(polynomials.length * (degree + writtenOut(k, this.size)));
    const weights = k.array(polynomials.length);
    const factors = k.list(Array.from({ length: degree }, (_, n) => ((degree - n) % 2 ? theta : k.real(1).sub(theta))));
    const horner = (j: Index): Real =>
      k.fold(degree, 0, (total, n) => total.add(table.at(j.mul(degree).add(n))).mul(factors.at(n)), unroll);
    k.for(0, polynomials.length, (j) => weights.set(j, horner(j)), unroll);
    return this.weighted(scale, polynomials.length, (j) => weights.at(j), unroll);
  }
}
