// The terms σ_1, σ_2, σ_3 of y's series in h, from up to three stages of a Runge-Kutta method.
import type { Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import { add } from "../../kernel/vector.js";
import type { System } from "../method.js";
import { Stages } from "../stages.js";

export interface Nodes {
  readonly alpha2: number;
  readonly alpha3: number;
}

export class Series {
  private readonly slopes: Stages;
  private readonly nodes: readonly number[];
  private readonly rows: readonly (readonly number[])[];

  constructor(
    private readonly system: System,
    private readonly given: Nodes,
    private readonly t: Real,
    private readonly y: Vec,
    private readonly h: Real,
  ) {
    const { alpha2, alpha3 } = given;
    const beta = (alpha3 * (alpha3 - alpha2)) / (alpha2 * (2 - 3 * alpha2));
    this.slopes = new Stages(system.k, 3, system.size);
    this.nodes = [0, alpha2, alpha3];
    this.rows = [[], [alpha2], [alpha3 - beta, beta]];
  }

  /** Evaluates the stages from `from` up to but not including `to`. */
  evaluate(from: number, to: number): void {
    const { system, slopes, t, y, h } = this;
    const { k } = system;
    const nodes = k.constants(this.nodes);
    k.for(
      from,
      to,
      (stage) => {
        const point = add(k, y, slopes.combineRow(h, this.rows, stage));
        slopes.set(stage, system.rates(t.add(h.mul(nodes.at(stage))), point));
      },
      k.isCheap(3 * (system.cost + 3 * system.size)),
    );
  }

  /** σ_m, once m stages have been evaluated. Differences come first, so that a constant rate gives exact zeros. */
  term(m: number): Vec {
    const { alpha2, alpha3 } = this.given;
    const weight = (2 - 3 * alpha2) / (6 * (alpha3 - alpha2));
    return this.system.k.vector(this.y.length, (i) => {
      const slope = (stage: number): Real => this.slopes.get(stage).at(i);
      const rise = (stage: number, scale: number): Real =>
        slope(stage)
          .sub(slope(0))
          .mul(this.h.mul(scale / this.nodes[stage]));
      return m === 1 ? slope(0).mul(this.h) : m === 2 ? rise(1, 1 / 2) : rise(2, weight).sub(rise(1, weight));
    });
  }
}
