// Newton's matrix for the stages of a collocation step, and the rule for when it is made anew.
// A member keeps only the point at which the matrix was taken. A call that finds no factors makes the same ones again,
// so results do not depend on where calls end.
import { costOf } from "../../formula/emit.js";
import type { Builder, RealArray, Variable, Vec } from "../../kernel/builder.js";
import { ComplexValue, type ComplexVec } from "../../kernel/linear/complex.js";
import { ShiftedSystem } from "../../kernel/linear/shifted.js";
import type { Index, Mask, Real } from "../../kernel/values.js";
import { jacobianOf, scaledDerivatives, type FormulaMatrix } from "../jacobian.js";
import type { System } from "../method.js";
import { Stages } from "../stages.js";
import type { Pole } from "./poles.js";

/** A count that f32 keeps exactly, and that no run of undone steps can come full circle on. */
const EDITIONS = 2 ** 22;

export class NewtonMatrix {
  /** Whether a factorisation costs so many iterations that it is worth keeping when the step changes a little. */
  private readonly isCostly: boolean;
  private readonly k: Builder;
  private readonly jacobian: FormulaMatrix;
  /** One for each pole where the code is written out. Otherwise one for all. */
  private readonly systems: ShiftedSystem[];
  private readonly unroll: boolean;
  private readonly point: RealArray;
  private readonly time: Variable;
  /** 0 when the matrix should not be used again. */
  private readonly step: Variable;
  private readonly edition: Variable;
  private readonly loaded: RealArray;

  constructor(
    private readonly system: System,
    private readonly poles: readonly Pole[],
  ) {
    const { k, size, model } = system;
    this.k = k;
    this.jacobian = jacobianOf(model);
    const shared = new ShiftedSystem(k, this.jacobian, { isComplex: true, slots: k.concurrent ? 1 : poles.length });
    const { factor, solve } = shared.cost;
    this.isCostly = factor + costOf(this.jacobian.formulas) > 4 * (solve + system.cost);
    this.unroll = !k.concurrent && k.isCheap((poles.length * (factor + solve)) / 2);
    this.systems = poles.map(({ place }) =>
      this.unroll ? new ShiftedSystem(k, this.jacobian, { isComplex: place.im !== 0 }) : shared,
    );
    this.point = k.fields("newton.point", size);
    [this.time, this.step, this.edition] = ["time", "step", "edition"].map((name) => k.field(`newton.${name}`));
    this.loaded = k.array(1, { cache: true });
    this.loaded.set(0, -1);
  }

  /** Whether the matrix at hand will do for this step. */
  suits(h: Real): Mask {
    return this.step
      .get()
      .sub(h)
      .abs()
      .le(h.abs().mul(this.isCostly ? 0.2 : 0));
  }

  /** Drops the matrix if the iteration converged slowly with it. `rate` is the ratio of two corrections. */
  review(rate: Real): void {
    this.step.set(rate.lt(this.isCostly ? 0.25 : 0.002).select(this.step.get(), 0));
  }

  /** Takes the matrix from this point from now on. */
  moveTo(t: Real, y: Vec, h: Real): void {
    this.point.assign(y);
    this.time.set(t);
    this.step.set(h);
    const next = this.edition.get().add(1);
    this.edition.set(next.lt(EDITIONS).select(next, 0));
    // A step that was undone may have left other factors under the same number.
    this.loaded.set(0, -1);
  }

  /** The correction of each stage, from its residual. */
  correct(residuals: Stages): (stage: Index) => Vec {
    const { k, poles } = this;
    this.load();
    const [re, im] = (["re", "im"] as const).map((part) => poles.map(({ into }) => into.map((x) => x[part])));
    const solved = this.solve(poles.length, (pole) => {
      const parts = [residuals.mix(re, pole), residuals.mix(im, pole)];
      return { at: (i) => new ComplexValue(k, parts[0].at(i), parts[1].at(i)) };
    });
    const back = poles[0].out.map((_, i) => poles.flatMap(({ out }) => [out[i].re, -out[i].im]));
    return (stage) => solved.mix(back, stage);
  }

  /** The size of (1 − hJ/z)⁻¹x in each state, for the first pole z. It damps what is stiff in x. Call after `correct`. */
  filter(x: Vec): Vec {
    const { k } = this;
    const { place } = this.poles[0];
    const solved = this.solve(1, () => ({ at: (i) => new ComplexValue(k, x.at(i)) }));
    const part = (n: number, i: Index): Real => (n === 1 && place.im === 0 ? k.real(0) : solved.get(n).at(i));
    return k.roughly(() =>
      k.vector(x.length, (i) => new ComplexValue(k, part(0, i), part(1, i)).size().mul(place.abs())),
    );
  }

  private load(): void {
    const { k, system, jacobian, poles } = this;
    const edition = this.edition.get();
    k.if(this.loaded.at(0).eq(edition).not(), () => {
      const matrix = scaledDerivatives(system, jacobian.formulas, this.step.get(), this.time.get(), this.point);
      const [re, im] = (["re", "im"] as const).map((part) => k.constants(poles.map(({ place }) => place[part])));
      const factor = (pole: Index): void =>
        this.systemOf(pole).factor(new ComplexValue(k, re.at(pole), im.at(pole)), matrix, this.slotOf(pole));
      k.concurrently(poles.length, 0, factor, this.unroll);
      this.loaded.set(0, edition);
    });
  }

  /** The real and the imaginary part of the solution, for each of the first poles. */
  private solve(count: number, right: (pole: Index) => ComplexVec): Stages {
    const { k } = this;
    const { size } = this.system;
    const turn = (pole: Index): Vec => {
      const x = this.systemOf(pole).solveComplex(right(pole), this.slotOf(pole));
      const parts = k.array(2 * size);
      k.for(0, size, (i) => {
        const { re, im } = x.at(i);
        parts.set(i, re);
        parts.set(i.add(size), im);
      });
      return parts;
    };
    return new Stages(k, 2 * count, size, k.concurrently(count, 2 * size, turn, this.unroll));
  }

  private systemOf(pole: Index): ShiftedSystem {
    return this.systems[pole.constant ?? 0];
  }

  /** In a concurrent kernel each invocation holds the factors of one pole. */
  private slotOf(pole: Index): Index {
    return this.unroll || this.k.concurrent ? this.k.index(0) : pole;
  }
}
