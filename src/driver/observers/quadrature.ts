// Integrals over time of a formula's powers: on dense output to the run's tolerance, or from the ends of fixed steps.
import { gradient } from "../../formula/derivative.js";
import { postorder, type Expr } from "../../formula/graph.js";
import { OPERATIONS } from "../../formula/operations.js";
import { mapColumns, type Column } from "../../kernel/block.js";
import type { Vec } from "../../kernel/builder.js";
import type { Mask, Real } from "../../kernel/values.js";
import { stateSymbols } from "../../model/model.js";
import { finiteOrZero, isTooLong } from "../inside/gauge.js";
import { MOST_PROBES } from "../inside/search.js";
import type { StepView } from "../inside/view.js";
import { movingParts, watched } from "../inside/watched.js";
import type { KernelSystem } from "../system.js";
import type { Ending, Observer } from "./observer.js";
import type { Total } from "./total.js";

/** `totals[n]` takes the integral of (formula − shift)^(n + 1), over the length of time. There are one or two. */
export interface Integrand {
  readonly formula: Expr;
  readonly path: string;
  readonly totals: readonly Total[];
  shift(): Real;
  readShift(ending: Ending): Column;
}

/** Lobatto's rule with five nodes, of order 8. Simpson's rule on three of them checks it. */
const NODES = [0.5 - Math.sqrt(21) / 14, 0.5, 0.5 + Math.sqrt(21) / 14];
const [END_WEIGHT, SIDE_WEIGHT, MIDDLE_WEIGHT] = [1 / 20, 49 / 180, 16 / 45];
/** For a stiff method with a fixed step. */
const DEFAULT_TOLERANCE = 1e-6;

function lobatto([a, b, c, d, e]: readonly Real[]): Real {
  return a.add(e).mul(END_WEIGHT).add(b.add(d).mul(SIDE_WEIGHT)).add(c.mul(MIDDLE_WEIGHT));
}

function hasCorners(formula: Expr): boolean {
  return postorder([formula]).some(
    ({ op }) => op !== "number" && op !== "symbol" && (OPERATIONS[op].jumps || ["abs", "min", "max"].includes(op)),
  );
}

export function denseQuadrature(system: KernelSystem, { formula, path, totals, shift }: Integrand): Observer {
  const { k } = system;
  const formulas = watched(system.problem.model, formula);
  const last = k.field(`${path}.value`);
  const nodes = k.constants(NODES);
  const valueAt = (t: Real, y: Vec): Real => system.evaluate([formula], t, y).at(0);

  // The rule is exact on the polynomial of dense output itself.
  const slopes = gradient(formula, [formula.graph.symbol("t"), ...stateSymbols(system.problem.model)]);
  const isLinear = totals.length === 1 && !hasCorners(formula) && movingParts(system.problem.model, slopes).size === 0;

  const errorOf = (values: readonly Real[]): Real => {
    const [start, , middle, , end] = values;
    const simpson = start.add(end).add(middle.mul(4));
    const gap = lobatto(values).sub(simpson.div(6)).abs();
    if (hasCorners(formula)) return gap;
    // Where the formula is smooth, the error of order 8 is about the square of that of order 4.
    const spread = middle.sub(start).abs().add(end.sub(middle).abs());
    return gap.mul(gap.div(gap.add(spread).add(k.format.smallest)));
  };

  const step = (view: StepView): void => {
    const { t, h, next } = view;
    const stateAt = view.dense();
    const end = valueAt(t.add(h), next);
    /** Adds a piece to the totals in the lanes where the rule is good enough for it, and returns those. */
    const tryPiece = (from: Real, width: Real, isWhole: boolean): Mask => {
      const found = k.array(NODES.length + 1);
      const shares = k.list([...NODES.map((_, i) => from.add(width.mul(nodes.at(i)))), from.add(width)]);
      found.set(NODES.length, end);
      const sample = (share: Real): Real => valueAt(t.add(h.mul(share)), stateAt(share));
      k.for(0, NODES.length + (isWhole ? 0 : 1), (i) => found.set(i, sample(shares.at(i))), isWhole);
      const values = [last.get(), ...Array.from({ length: found.length }, (_, i) => found.at(i))];
      const size = values[2].abs().max(values[4].abs());
      const terms = isWhole ? k.real(0) : finiteOrZero(system.evaluate([formulas.size], t.add(h), next).at(0));
      const allowed = system.tolerance ? system.allowance(size) : size.mul(DEFAULT_TOLERANCE);
      const [error, length] = [errorOf(values).mul(width), h.abs().mul(width)];
      const withinTolerance = error
        .le(allowed.add(terms.mul(k.format.epsilon)))
        .and(isTooLong(system, formulas, length, t.add(h), next).not())
        .or(error.isFinite().not())
        .or(width.le(4 * k.format.epsilon));
      const good = isWhole && isLinear ? k.mask(true) : withinTolerance;
      const shifted = values.map((value) => value.sub(shift()));
      totals.forEach((total, n) => {
        const mean = lobatto(n === 0 ? shifted : shifted.map((value) => value.square()));
        total.add(good.select(mean.mul(length), 0));
      });
      last.set(good.select(values[4], values[0]));
      return good;
    };

    const triesWhole = view.hasCheapDense && k.precision !== "df64";
    k.if(triesWhole ? tryPiece(k.real(0), k.real(1), true).not() : k.mask(true), () => {
      const [left, width, tries] = [0, triesWhole ? 0.5 : 1, 0].map((value) => k.variable(value));
      k.while(
        () => left.get().lt(1).and(tries.get().lt(MOST_PROBES)),
        () => {
          const [from, share] = [left.get(), width.get()];
          const good = tryPiece(from, share, false);
          const reached = good.select(from.add(share), from);
          left.set(reached);
          width.set(share.mul(good.select(2, 0.5)).min(k.real(1).sub(reached)));
          tries.set(tries.get().add(1));
        },
      );
      // NaN from here on, which also spares later steps the same search.
      const gaveUp = left.get().lt(1);
      totals[0].add(gaveUp.select(NaN, 0));
      last.set(totals[0].get().isNaN().select(NaN, last.get()));
    });
  };
  return {
    start: (t, y) => last.set(valueAt(t, y)),
    jump: (t, _, after) => last.set(valueAt(t, after)),
    step,
    read: ({ block }) => totals.map((total) => total.read(block)),
  };
}

const STEEP_OPERATIONS = new Set(["sqrt", "cbrt", "log", "log1p", "log10", "asin", "acos"]);

/**
 * The trapezoid rule with its correction by slopes, of order 4. Between equal steps the corrections cancel and the
 * halves join, so a step only adds its end. The rest is added where the step changes, and by the host at the end.
 */
export function endQuadrature(system: KernelSystem, integrand: Integrand): Observer {
  const { formula, path, totals, shift } = integrand;
  const { k, problem } = system;
  const lastStep = k.field(`${path}.step`);
  // A slope that can be unbounded would do more harm than good.
  const isSteep = [...movingParts(problem.model, [formula])].some(
    ({ op, args }) => STEEP_OPERATIONS.has(op) || (op === "pow" && !Number.isInteger(args[1].value)),
  );
  const formulas = [formula, isSteep ? formula.graph.number(0) : watched(problem.model, formula).rate];

  const changeStep = (t: Real, y: Vec, h: Real): void => {
    const values = system.evaluate(formulas, t, y);
    const [value, rate, before] = [values.at(0).sub(shift()), finiteOrZero(values.at(1)), lastStep.get()];
    const byValue = h.abs().sub(before.abs()).mul(0.5);
    const byRate = h.mul(h.abs()).sub(before.mul(before.abs())).div(12);
    totals.forEach((total, n) =>
      total.add(
        value
          .mul(byValue)
          .add(rate.mul(byRate).mul(n + 1))
          .mul(n === 0 ? 1 : value),
      ),
    );
    lastStep.set(h);
  };
  return {
    start: () => lastStep.set(0),
    jump: (t, before) => changeStep(t, before, k.real(0)),
    step({ t, h, y, next }) {
      k.if(h.eq(lastStep.get()).not(), () => changeStep(t, y, h));
      const value = system.evaluate([formula], t.add(h), next).at(0).sub(shift());
      totals.forEach((total, n) => total.add((n === 0 ? value : value.square()).mul(h.abs())));
    },
    read(ending) {
      const { block, members, values } = ending;
      const [last, rate] = members.evaluate(formulas, values);
      const shifted = mapColumns([last, integrand.readShift(ending)], (value, by) => value - by);
      return totals.map((total, n) =>
        mapColumns(
          [total.read(block), block.read(`${path}.step`), shifted, rate],
          (sum, h, value, slope) =>
            sum - Math.abs(h) * value ** n * (value / 2 + (Number.isFinite(slope) ? ((n + 1) * h * slope) / 12 : 0)),
        ),
      );
    },
  };
}
