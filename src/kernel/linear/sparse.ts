// LU factors written out entry by entry, in an order that is fixed when the kernel is built.
import type { Builder, Vec } from "../builder.js";
import type { Index, Mask, Real } from "../values.js";
import { ComplexArray, ComplexValue, type ComplexVec } from "./complex.js";
import type { Elimination, Pattern } from "./pattern.js";

export class SparseFactors {
  /** The place of each entry of L and U, by row·size + column. The diagonal holds the pivots' reciprocals. */
  private readonly places = new Map<number, number>();
  /** Entries that no complex number has reached. */
  private readonly real = new Set<number>();
  private readonly values: ComplexArray;

  constructor(
    private readonly k: Builder,
    private readonly pattern: Pattern,
    private readonly steps: readonly Elimination[],
    isComplex: boolean,
    slots: number,
  ) {
    for (const { pivot, rows, columns } of steps) {
      for (const row of [pivot, ...rows]) this.places.set(this.key(row, pivot), this.places.size);
      for (const column of columns) this.places.set(this.key(pivot, column), this.places.size);
    }
    this.values = new ComplexArray(k, this.places.size * slots, isComplex, { cache: true });
  }

  /** Gives the lanes in which a small pivot made the entries grow, so that the factors cannot be trusted. */
  factor(slot: Index, shift: ComplexValue, matrix: Vec): Mask {
    const { k, pattern } = this;
    const work = new Map(pattern.entries.map(([i, j], n) => [this.key(i, j), new ComplexValue(k, matrix.at(n).neg())]));
    const entry = (row: number, column: number): ComplexValue =>
      work.get(this.key(row, column)) ?? new ComplexValue(k, 0);
    const keep = (row: number, column: number, value: ComplexValue): void => {
      if (value.im.constant === 0) this.real.add(this.key(row, column));
      this.values.set(this.place(slot, row, column), value);
    };
    // Only changes of the diagonal are weighed: they alone do not depend on the units of the states.
    const room = this.steps.map((_, i) => entry(i, i).size().add(shift.size()));
    const growth = new Map<number, Real>();
    for (let i = 0; i < pattern.size; i++) work.set(this.key(i, i), entry(i, i).add(shift));

    for (const { pivot, rows, columns } of this.steps) {
      const inverse = entry(pivot, pivot).reciprocal();
      keep(pivot, pivot, inverse);
      for (const row of rows) keep(row, pivot, entry(row, pivot));
      for (const column of columns) {
        const scaled = entry(pivot, column).mul(inverse);
        keep(pivot, column, scaled);
        for (const row of rows) {
          const change = entry(row, pivot).mul(scaled);
          if (row === column) growth.set(row, change.size().add(growth.get(row) ?? 0));
          work.set(this.key(row, column), entry(row, column).sub(change));
        }
      }
    }
    const most = k.format.epsilon ** (-1 / 3);
    let [total, grew] = [k.real(0), k.mask(false)];
    for (const [i, size] of growth) [total, grew] = [total.add(size), grew.or(size.gt(room[i].mul(most)))];
    return grew.or(total.isFinite().not());
  }

  solve(slot: Index, right: ComplexVec): ComplexValue[] {
    const x = this.steps.map((_, i) => right.at(i));
    for (const { pivot, rows } of this.steps) {
      x[pivot] = x[pivot].mul(this.read(slot, pivot, pivot));
      for (const row of rows) x[row] = x[row].sub(this.read(slot, row, pivot).mul(x[pivot]));
    }
    for (const { pivot, columns } of this.steps.toReversed())
      for (const column of columns) x[pivot] = x[pivot].sub(this.read(slot, pivot, column).mul(x[column]));
    return x;
  }

  private key(row: number, column: number): number {
    return row * this.pattern.size + column;
  }

  private place(slot: Index, row: number, column: number): Index {
    return slot.mul(this.places.size).add(this.places.get(this.key(row, column)) as number);
  }

  private read(slot: Index, row: number, column: number): ComplexValue {
    const value = this.values.at(this.place(slot, row, column));
    return this.real.has(this.key(row, column)) ? new ComplexValue(this.k, value.re) : value;
  }
}
