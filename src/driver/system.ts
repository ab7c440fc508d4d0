// Binds a problem's formulas and inputs to a kernel under construction.
import { loopedRates } from "./looped-rates.js";
import { costOf, emitFormulas } from "../formula/emit.js";
import { substitute, type Expr } from "../formula/graph.js";
import { mapColumns, type Column } from "../kernel/block.js";
import type { Builder, Vec } from "../kernel/builder.js";
import { roundTo } from "../kernel/precision.js";
import type { Index, Real } from "../kernel/values.js";
import { sum } from "../kernel/vector.js";
import type { System } from "../methods/method.js";
import type { Model } from "../model/model.js";
import type { Members } from "../study/members.js";
import type { Problem } from "./problem.js";
import { Blocks } from "./tangents/blocks.js";

export type Compute = (members: Members) => Column;

/** A chaos indicator is an average over the whole run, in which the errors of single steps weigh little. */
const TANGENT_LENIENCE = 10;

export class KernelSystem implements System {
  /** With tangent vectors, the larger model. `problem.model` is always the user's. */
  readonly model: Model;
  readonly blocks: Blocks;
  readonly size: number;
  readonly cost: number;
  readonly tolerance?: System["tolerance"];
  /** How the host computes each input of the kernel. */
  readonly inputs = new Map<string, Compute>();
  /** How the host computes the elements of each table that it fills. */
  readonly tables = new Map<string, (members: Members, element: number) => Column>();
  private readonly positions: ReadonlyMap<string, number>;
  private readonly parameters = new Map<Expr, Real>();

  constructor(
    readonly k: Builder,
    readonly problem: Problem,
    /** Whether members may be paused at different times. */
    readonly reachVaries: boolean,
  ) {
    const { tolerance } = problem;
    const model = problem.tangents?.model ?? problem.model;
    this.model = model;
    this.blocks = new Blocks(k, model);
    this.size = model.states.length;
    this.cost = costOf(model.rates);
    this.positions = new Map(model.states.map((name, i) => [name, i]));
    this.tolerance = tolerance && {
      relative: this.input("relative", false, () => tolerance.relative),
      // A floor keeps a state that is exactly 0 from dividing by 0.
      absolute: this.input("absolute", false, () => Math.max(tolerance.absolute, 2 ** 8 * k.format.smallest)),
    };
  }

  input(name: string, varies: boolean, compute: Compute): Real {
    this.inputs.set(name, compute);
    return this.k.input(name, varies);
  }

  /** An input that follows from the start, the end and the step. */
  timingInput(name: string, compute: Compute): Real {
    return this.input(name, this.problem.timingVaries, compute);
  }

  /** An input as a number of the precision, and what that leaves out. */
  splitInput(name: string, varies: boolean, compute: Compute): [Real, Real] {
    const part = (low: boolean): Real =>
      this.input(`${name}.${low ? "low" : "high"}`, varies, (members) => this.splitPart(compute(members), low));
    return [part(false), this.k.precision === "f32" ? part(true) : this.k.real(0)];
  }

  splitPart(column: Column, low: boolean): Column {
    if (!low) return column;
    return mapColumns([column], (x) => (Number.isFinite(x) ? x - roundTo(this.k.precision, x) : 0));
  }

  /** A formula of parameters. */
  parameter(formula: Expr): Real {
    const { parameters, problem } = this;
    const known = parameters.get(formula);
    if (known) return known;
    const [atStart] = problem.tangents ? substitute([formula], problem.tangents.seeds) : [formula];
    const varies = problem.ensemble.varies(atStart);
    const value = this.input(`parameter.${parameters.size}`, varies, (members) => members.evaluate([atStart])[0]);
    parameters.set(formula, value);
    return value;
  }

  rates(t: Real, y: Vec): Vec {
    return this.evaluate(this.model.rates, t, y);
  }

  evaluate(formulas: readonly Expr[], t: Real, y: Vec, first = 0): Vec {
    const looped = loopedRates(this.k, this.model, formulas, y, (formula) => this.parameter(formula));
    if (looped) return looped;
    const values = emitFormulas(this.k, formulas, {
      isParameter: (name) => name !== "t" && !this.positions.has(name),
      symbol: (name) => (name === "t" ? t : y.at((this.positions.get(name) as number) - first)),
      parameter: (formula) => this.parameter(formula),
    });
    return this.k.list(values);
  }

  /** The error that the tolerance allows in a number of this size. */
  allowance(magnitude: Real): Real {
    const { relative, absolute } = this.tolerance as NonNullable<System["tolerance"]>;
    return absolute.add(relative.mul(magnitude));
  }

  /** The state and each tangent vector must meet the tolerance on their own. */
  errorNorm(error: Vec, y: Vec, next: Vec): Real {
    const { k, blocks } = this;
    const orthogonal = this.problem.tangents?.orthogonal ?? 0;
    const byComponent = (block: Index | number): Real =>
      this.meanSquare(blocks.get(error, block), blocks.get(y, block), blocks.get(next, block));
    // The length of a chaos indicator's vector means nothing, so only its relative error counts.
    const byLength = (block: Index): Real => {
      const [wrong, whole] = [error, next].map((x) => blocks.get(x, block));
      const squared = (x: Vec): Real => sum(k, x.length, (i) => x.at(i).square());
      const weight = this.allowance(k.real(1)).mul(TANGENT_LENIENCE).square().reciprocal();
      return k.roughly(() => squared(wrong).div(squared(whole).add(k.format.smallest)).mul(weight));
    };
    const worse = (a: Real, b: Real): Real => b.isNaN().or(b.gt(a)).select(b, a);
    const sensitivities = blocks.count - 1 - orthogonal;
    const most = k.fold(orthogonal, byComponent(0), (so, n) => worse(so, byLength(n.add(1))));
    return k.fold(sensitivities, most, (so, n) => worse(so, byComponent(n.add(1 + orthogonal))));
  }

  private meanSquare(error: Vec, y: Vec, next: Vec): Real {
    // By a reciprocal, which several norms of one step then share.
    const weight = (i: Index): Real => this.allowance(y.at(i).abs().max(next.at(i).abs())).reciprocal();
    const { k } = this;
    return k.roughly(() => sum(k, error.length, (i) => error.at(i).mul(weight(i)).square()).mul(1 / error.length));
  }
}
