// LU factors of a full matrix with partial pivoting, in loops. Each lane chooses its own pivots.
import type { Builder, RealArray, Vec } from "../builder.js";
import type { Index } from "../values.js";
import { ComplexArray, ComplexValue, type ComplexVec } from "./complex.js";
import type { Pattern } from "./pattern.js";

export class PivotedFactors {
  private readonly size: number;
  /** By rows. The diagonal holds the pivots' reciprocals. */
  private readonly values: ComplexArray;
  private readonly swaps: RealArray;
  private readonly solution: ComplexArray;
  private readonly places: Vec;

  constructor(
    private readonly k: Builder,
    { size, entries }: Pattern,
    isComplex: boolean,
    slots: number,
  ) {
    this.size = size;
    this.values = new ComplexArray(k, size * size * slots, isComplex, { cache: true });
    this.swaps = k.array(size * slots, { cache: true });
    this.solution = new ComplexArray(k, size, isComplex, { cache: true });
    this.places = k.constants(entries.map(([row, column]) => row * size + column));
  }

  factor(slot: Index, shift: ComplexValue, matrix: Vec): void {
    const { k, size, values } = this;
    const at = this.placer(slot);
    const first = at(0, 0);
    this.loop(0, size * size, (n) => values.set(n.add(first), new ComplexValue(k, 0)));
    this.loop(0, matrix.length, (n) =>
      values.set(this.places.at(n).add(first.toReal()), new ComplexValue(k, matrix.at(n).neg())),
    );
    this.loop(0, size, (i) => values.set(at(i, i), values.at(at(i, i)).add(shift)));

    this.loop(0, size, (column) => {
      const below = column.add(1);
      const [best, largest] = [k.variable(column.toReal()), k.variable(values.at(at(column, column)).size())];
      this.loop(below, size, (row) => {
        const candidate = values.at(at(row, column)).size();
        best.set(candidate.gt(largest.get()).select(row.toReal(), best.get()));
        largest.set(candidate.max(largest.get()));
      });
      const chosen = best.get();
      this.swaps.set(slot.mul(size).add(column), chosen);
      k.if(chosen.gt(column.toReal()), () =>
        this.loop(column, size, (j) => values.swap(at(column, j), chosen.mul(size).add(at(0, j).toReal()))),
      );
      const inverse = values.at(at(column, column)).reciprocal();
      values.set(at(column, column), inverse);
      this.loop(below, size, (row) => {
        const entry = values.at(at(row, column));
        // Most rows of a sparse matrix have nothing to eliminate.
        k.if(entry.size().eq(0).not(), () => {
          const multiplier = entry.mul(inverse);
          values.set(at(row, column), multiplier);
          this.loop(below, size, (j) =>
            values.set(at(row, j), values.at(at(row, j)).sub(multiplier.mul(values.at(at(column, j))))),
          );
        });
      });
    });
  }

  /** The result holds until the next call. */
  solve(slot: Index, right: ComplexVec): ComplexVec {
    const { k, size, values, solution: x } = this;
    const at = this.placer(slot);
    k.for(0, size, (i) => x.set(i, right.at(i)));
    const eliminate = (column: Index, from: Index | number, to: Index | number): void => {
      const known = x.at(column);
      this.loop(from, to, (row) => x.set(row, x.at(row).sub(values.at(at(row, column)).mul(known))));
    };
    this.loop(0, size, (column) => {
      const other = this.swaps.at(slot.mul(size).add(column));
      k.if(other.gt(column.toReal()), () => x.swap(column, other));
      eliminate(column, column.add(1), size);
    });
    this.loop(0, size, (n) => {
      const column = k.index(size - 1).sub(n);
      x.set(column, x.at(column).mul(values.at(at(column, column))));
      eliminate(column, 0, column);
    });
    return x;
  }

  private placer(slot: Index): (row: Index | number, column: Index | number) => Index {
    return (row, column) => slot.mul(this.size).add(row).mul(this.size).add(column);
  }

  private loop(from: Index | number, to: Index | number, body: (i: Index) => void): void {
    this.k.for(from, to, body, false);
  }
}
