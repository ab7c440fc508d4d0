// The derivative of a formula's end value by a parameter or an initial value.
import { didYouMean, quote, StudyError } from "../../errors.js";
import { directional } from "../../formula/derivative.js";
import type { Expr } from "../../formula/graph.js";
import { parseFormula } from "../../formula/parse.js";
import { mapColumns, type Column } from "../../kernel/block.js";
import { formula, object, text, validate } from "../../study/validate.js";
import { ratesAlong } from "../../model/model.js";
import type { Problem } from "../problem.js";
import { CODE } from "../status.js";
import type { TangentPlan } from "../tangents/plan.js";
import { after } from "./kind.js";
import type { Ending, ObservableKind } from "./observer.js";

const schema = object({ sensitivity: formula, to: text, after });

/** The change at a fixed time, plus what the formula gains as the end itself moves: by its formula, or by a `stop`. */
function derivative({ model, tangents }: Problem, value: Expr, to: string, { block, members, values }: Ending): Column {
  const { directions, seeds, model: larger } = tangents as TangentPlan;
  const { vector, endShift } = directions.find(({ name }) => name === to) as TangentPlan["directions"][number];
  const known = new Map([...values, ...[...seeds].map(([name, seed]) => [name, members.evaluate([seed])[0]] as const)]);
  const formulas = [...directional([value], larger.variations[vector]), ...ratesAlong(model, [value])];
  const stopShift = block.has("events.shift") ? block.read("events.shift", vector) : 0;
  const shift = mapColumns([block.read("status"), members.evaluate([endShift])[0], stopShift], (status, end, stop) =>
    status === CODE.ok ? end : status === CODE.stopped ? stop : 0,
  );
  return mapColumns([...members.evaluate(formulas, known), shift], (change, rate, by) =>
    by === 0 ? change : change + rate * by,
  );
}

export const sensitivity: ObservableKind = {
  schema,
  build(spec, { name, path, model }) {
    const given = validate(schema, spec, path);
    const value = parseFormula(given.sensitivity, `${path}.sensitivity`, model);
    const inputs = [...model.parameters, ...model.states];
    // Tables call a varied initial value x_0.
    const to = [given.to, ...model.states.filter((state) => `${state}_0` === given.to)].find((candidate) =>
      inputs.includes(candidate),
    );
    if (to === undefined) {
      const reason = `${quote(given.to)} is not a parameter or a state.${didYouMean(given.to, inputs)}`;
      throw new StudyError(reason, { path: `${path}.to` });
    }
    const input = model.graph.symbol(to);
    return {
      columns: [name],
      scale: { like: value.div(input.call("select", input, 1)) },
      to,
      observer: ({ problem }) => ({ read: (ending) => [derivative(problem, value, to, ending)] }),
    };
  },
};
