import { evaluate } from "../formula/evaluate.js";
import type { Expr } from "../formula/graph.js";
import { mapColumns, type Column } from "../kernel/block.js";
import type { Ensemble } from "./ensemble.js";

/** When members start and end, and their step, as formulas of parameters. */
export interface Timing {
  readonly start: Expr;
  readonly end: Expr;
  readonly step?: Expr;
}

/** Some members of an ensemble, with their inputs worked out in f64. */
export class Members {
  readonly count: number;
  readonly start: Column;
  readonly end: Column;
  /** 0 where the study gives none. */
  readonly step: Column;
  /** 1 forwards, −1 backwards. */
  readonly direction: Column;
  /** The length of the study's time span. */
  readonly span: Column;
  /** How much of the span to run: all of it, unless the run is to pause. */
  readonly reach: Column;

  private constructor(
    readonly indices: Float64Array,
    private readonly values: ReadonlyMap<string, Column>,
    private readonly timing: Timing,
    reach?: Column,
  ) {
    this.count = indices.length;
    [this.start, this.end] = this.evaluate([timing.start, timing.end]);
    this.step = timing.step ? this.evaluate([timing.step])[0] : 0;
    this.direction = mapColumns([this.start, this.end], (start, end) => (end < start ? -1 : 1));
    this.span = mapColumns([this.start, this.end], (start, end) => Math.abs(end - start));
    this.reach = reach ?? this.span;
  }

  static of(ensemble: Ensemble, timing: Timing, indices: ArrayLike<number>): Members {
    const list = indices instanceof Float64Array ? indices : Float64Array.from(indices);
    return new Members(list, ensemble.values(list), timing);
  }

  static range(ensemble: Ensemble, timing: Timing, first: number, count: number): Members {
    const indices = new Float64Array(count);
    for (let i = 0; i < count; i++) indices[i] = first + i;
    return Members.of(ensemble, timing, indices);
  }

  /** A parameter, or a state's initial value. */
  value(name: string): Column {
    return this.values.get(name) as Column;
  }

  /** Formulas at the start, or with `t` and some states replaced. */
  evaluate(formulas: readonly Expr[], replaced?: ReadonlyMap<string, Column>): Column[] {
    return evaluate(formulas, (name) => replaced?.get(name) ?? this.value(name));
  }

  /** The same members, to be paused after this much time. */
  pausingAfter(elapsed: Column): Members {
    return new Members(this.indices, this.values, this.timing, elapsed);
  }
}
