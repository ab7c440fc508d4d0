// The forces of a crowded system in the kernel that has a lane for each member: a double loop in place of N² formulas.
import { emitFormulas } from "../formula/emit.js";
import type { Expr } from "../formula/graph.js";
import type { Builder, Vec } from "../kernel/builder.js";
import type { Real } from "../kernel/values.js";
import { concat, slice } from "../kernel/vector.js";
import { PAIR, type BodySystem } from "../model/bodies/system.js";
import type { Model } from "../model/model.js";

const AXES = [0, 1, 2];

/** The values of `formulas`, if they are the rates of such a system or its accelerations. */
export function loopedRates(
  k: Builder,
  model: Model,
  formulas: readonly Expr[],
  y: Vec,
  parameter: (formula: Expr) => Real,
): Vec | undefined {
  const { bodies, rates } = model;
  if (!bodies?.crowded || rates.length !== 6 * bodies.names.length) return undefined;
  const half = rates.length / 2;
  const skipped = rates.length - formulas.length;
  if ((skipped !== 0 && skipped !== half) || formulas.some((formula, i) => formula !== rates[skipped + i]))
    return undefined;
  const found = accelerations(k, bodies, y, parameter);
  return skipped > 0 ? found : concat(k, slice(k, y, half, half), found);
}

function accelerations(
  k: Builder,
  { names, massless, law }: BodySystem,
  y: Vec,
  parameter: (formula: Expr) => Real,
): Vec {
  const order = names.map((_, i) => i).sort((a, b) => massless[a] - massless[b]);
  const mass = k.list(order.map((body) => parameter(law.pull.graph.symbol(`${names[body]}_mass`))));
  const position = AXES.map((axis) => k.list(order.map((body) => y.at(3 * body + axis))));
  const total = AXES.map(() => k.array(names.length));
  for (const row of total) row.assign({ length: names.length, at: () => k.real(0) });
  const pull = (squared: Real, masses: readonly Real[]): Real => {
    const symbols = new Map<string, Real>([
      [PAIR.squared, squared],
      ...masses.map((value, side) => [PAIR.masses[side], value] as const),
    ]);
    return emitFormulas(k, [law.pull], {
      isParameter: (name) => !symbols.has(name),
      symbol: (name) => symbols.get(name) as Real,
      parameter,
    })[0];
  };
  k.for(
    0,
    order.filter((body) => !massless[body]).length,
    (i) => {
      const [here, own] = [position.map((row) => row.at(i)), mass.at(i)];
      const sums = total.map((row) => k.variable(row.at(i)));
      k.for(
        i.add(1),
        names.length,
        (j) => {
          const [gap, other] = [position.map((row, axis) => row.at(j).sub(here[axis])), mass.at(j)];
          const squared = gap.map((part) => part.square()).reduce((a, b) => a.add(b));
          const [onFirst, onSecond] = [pull(squared, [own, other]), pull(squared, [other, own])];
          gap.forEach((part, axis) => {
            sums[axis].set(sums[axis].get().add(onFirst.mul(part)));
            total[axis].set(j, total[axis].at(j).sub(onSecond.mul(part)));
          });
        },
        false,
      );
      total.forEach((row, axis) => row.set(i, sums[axis].get()));
    },
    false,
  );
  return k.list(names.flatMap((_, body) => total.map((row) => row.at(order.indexOf(body)))));
}
