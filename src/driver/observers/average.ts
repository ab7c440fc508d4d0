// The mean and the variance of a formula over time.
import type { Expr } from "../../formula/graph.js";
import { mapColumns } from "../../kernel/block.js";
import type { KernelSystem } from "../system.js";
import { formulaKind } from "./kind.js";
import type { ObservableContext, Observer } from "./observer.js";
import { denseQuadrature, endQuadrature } from "./quadrature.js";
import { Total } from "./total.js";

/** Its columns are the means of the formula and, with `squares`, of its square, both from the first value. */
function moments(
  system: KernelSystem,
  formula: Expr,
  { path, delayed }: ObservableContext,
  squares: boolean,
): Observer {
  const { k, problem } = system;
  const totals = (squares ? ["sum", "squares"] : ["sum"]).map((name) => new Total(k, `${path}.${name}`));
  // The squares are of the distance from the first value, or a large mean would drown the variance.
  const first = squares ? k.field(`${path}.first`) : undefined;
  // A kernel places `after` only to its own precision, so it has to measure the time that follows by itself.
  const time = delayed ? new Total(k, `${path}.time`) : undefined;
  const quadrature = (problem.tolerance || problem.method.stiff ? denseQuadrature : endQuadrature)(system, {
    formula,
    path,
    totals,
    shift: () => first?.get() ?? k.real(0),
    readShift: ({ block }) => (first ? block.read(`${path}.first`) : 0),
  });
  return {
    ...quadrature,
    start(t, y) {
      for (const total of [...totals, time]) total?.clear();
      first?.set(system.evaluate([formula], t, y).at(0));
      quadrature.start?.(t, y);
    },
    step(view) {
      time?.add(view.h.abs());
      quadrature.step?.(view);
    },
    read(ending) {
      const duration = time?.read(ending.block) ?? ending.duration;
      const [last] = ending.members.evaluate([formula], ending.values);
      const meanOf = (integral: number, length: number, value: number): number =>
        length > 0 ? integral / length : squares && Number.isFinite(value) ? 0 : value;
      return quadrature.read(ending).map((integral) => mapColumns([integral, duration, last], meanOf));
    },
  };
}

export const mean = formulaKind("mean", {}, (system, formula, context) => moments(system, formula, context, false));

export const variance = formulaKind("variance", { squared: true }, (system, formula, context) => {
  const observer = moments(system, formula, context, true);
  return {
    ...observer,
    read: (ending) => [mapColumns(observer.read(ending), (first, second) => Math.max(0, second - first * first))],
  };
});
