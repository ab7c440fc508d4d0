// What an event's `set` does to the state, and to tangent vectors, as formulas of the state before it.
import { directional } from "../../formula/derivative.js";
import { substitute, type Expr } from "../../formula/graph.js";
import { ratesAlong, stateSymbols } from "../../model/model.js";
import { positionIn } from "../../model/tangent.js";
import type { Problem } from "../problem.js";
import type { EventRule } from "./plan.js";

/**
 * A nearby trajectory meets the event a little later, by the `shifts`, one for each tangent vector.
 * For that while it follows the old rates and not the new ones: the saltation matrix, applied without being formed.
 */
export function jumpFormulas(
  { model, tangents }: Problem,
  { when, set }: EventRule,
): { state: Expr[]; shifts: Expr[] } {
  const landing = stateSymbols(model).map((symbol) => set.get(symbol.name as string) ?? symbol);
  if (!tangents) return { state: landing, shifts: [] };
  const [approach, ...landingRates] = ratesAlong(model, [when, ...landing]);
  const ratesAfter = substitute(model.rates, set);
  const state: Expr[] = [];
  const place = (block: number, values: readonly Expr[]): void =>
    values.forEach((value, i) => (state[positionIn(tangents.model, block, i)] = value));
  place(0, landing);
  const shifts = tangents.model.variations.map((variation, n) => {
    const [gap, ...changes] = directional([when, ...landing], variation);
    const shift = gap.div(approach).neg();
    place(
      n + 1,
      changes.map((change, i) => change.add(landingRates[i].sub(ratesAfter[i]).mul(shift))),
    );
    return shift;
  });
  return { state, shifts };
}
