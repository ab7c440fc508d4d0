// Solves (shift·I − M)x = b for a real matrix M and a real or complex shift: the linear algebra of implicit methods.
// A sparse elimination, written out, does the work. A lane in which that is unstable, and every lane of a matrix too
// full to write out, takes a factorisation with partial pivoting.
import type { Builder, RealArray, Vec } from "../builder.js";
import type { Index } from "../values.js";
import { ComplexArray, ComplexValue, type ComplexVec } from "./complex.js";
import { planElimination, type Pattern } from "./pattern.js";
import { PivotedFactors } from "./pivoted.js";
import { SparseFactors } from "./sparse.js";

export interface ShiftedOptions {
  readonly isComplex?: boolean;
  /** How many factorisations it holds at once. */
  readonly slots?: number;
}

/** Factors last until the kernel's call ends, and `attempt` does not undo them. Write `factor` before `solve`. */
export class ShiftedSystem {
  /** The work of factoring and of solving, roughly in additions. */
  readonly cost: { readonly factor: number; readonly solve: number };
  private readonly isComplex: boolean;
  private readonly sparse?: SparseFactors;
  private readonly pivoted: PivotedFactors;
  private readonly usesPivots: RealArray;
  private mayPivot = true;

  constructor(
    private readonly k: Builder,
    private readonly pattern: Pattern,
    { isComplex = false, slots = 1 }: ShiftedOptions = {},
  ) {
    const { size } = pattern;
    const each = isComplex ? 8 : 2;
    // WebAssembly compiles quickly enough to write out much more than a shader may.
    const plan = planElimination(pattern, (count) => k.isCheap((count * each) / (k.precision === "f64" ? 8 : 1)));
    const entries = plan?.steps.reduce((total, { rows, columns }) => total + 1 + rows.length + columns.length, 0);
    this.cost = { factor: each * (plan?.multiplications ?? size ** 3 / 3), solve: each * (entries ?? size ** 2) };
    this.isComplex = isComplex;
    this.sparse = plan && new SparseFactors(k, pattern, plan.steps, isComplex, slots);
    this.pivoted = new PivotedFactors(k, pattern, isComplex, slots);
    this.usesPivots = k.array(slots, { cache: true });
  }

  /** `matrix` holds the entries of M in the pattern's order. */
  factor(shift: ComplexValue, matrix: Vec, slot: Index = this.k.index(0)): void {
    const unstable = this.sparse?.factor(slot, shift, matrix) ?? this.k.mask(true);
    this.mayPivot = unstable.constant !== 0;
    this.usesPivots.set(slot, unstable.select(1, 0));
    this.k.if(unstable, () => this.pivoted.factor(slot, shift, matrix));
  }

  solveComplex(right: ComplexVec, slot: Index = this.k.index(0)): ComplexVec {
    const { k, sparse, pattern } = this;
    const x = new ComplexArray(k, pattern.size, this.isComplex);
    sparse?.solve(slot, right).forEach((value, i) => x.set(i, value));
    k.if(sparse && this.mayPivot ? this.usesPivots.at(slot).gt(0) : k.mask(!sparse), () => {
      const pivoted = this.pivoted.solve(slot, right);
      k.for(0, pattern.size, (i) => x.set(i, pivoted.at(i)));
    });
    return x;
  }

  /** The real part of the solution: all of it, where the shift is real. */
  solve(right: Vec, slot?: Index): Vec {
    const x = this.solveComplex({ at: (i) => new ComplexValue(this.k, right.at(i)) }, slot);
    return { length: right.length, at: (i) => x.at(i).re };
  }
}
