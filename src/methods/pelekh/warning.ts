// The rational methods are stable where each state obeys y' = λy. These are the models on which they are not.
import { quote } from "../../errors.js";
import { gradient } from "../../formula/derivative.js";
import { substitute, symbolsOf } from "../../formula/graph.js";
import { expand, mapColumns } from "../../kernel/block.js";
import type { Model } from "../../model/model.js";
import type { Members } from "../../study/members.js";

/** The h·|λ| up to which the explicit stages are stable by themselves. */
const STAGE_LIMIT = 2;

function findCoupling({ states, rates }: Model): string | undefined {
  const isState = new Set(states);
  for (const [i, name] of states.entries()) {
    const other = [...symbolsOf([rates[i]])].find((symbol) => symbol !== name && isState.has(symbol));
    if (other !== undefined) return `the rate of ${quote(name)} depends on ${quote(other)}`;
  }
  return undefined;
}

/** A state that starts stiff for the step, and whose rate is not a multiple of it. */
function findStiffState({ states, rates, graph }: Model, members: Members): string | undefined {
  return states.find((name, i) => {
    const [slope] = gradient(rates[i], [graph.symbol(name)]);
    const [atZero] = substitute([rates[i]], new Map([[name, graph.number(0)]]));
    if (atZero.value === 0 && !symbolsOf([slope]).has(name)) return false;
    const z = mapColumns([members.evaluate([slope])[0], members.step, members.direction], (λ, h, sign) => λ * h * sign);
    return expand(z, 1).some((value) => value < -STAGE_LIMIT);
  });
}

/** `fixedStep` has some of the members, unless the step is adaptive. */
export function rationalWarning(name: string, model: Model, fixedStep?: Members): string | undefined {
  const remedy = 'the results may be wrong. Use "auto" with a tolerance.';
  const coupling = findCoupling(model);
  if (coupling)
    return `${quote(name)} is stable only for uncoupled equations, and this model is coupled: ${coupling}. If it is also stiff, ${remedy}`;
  const stiff = fixedStep && findStiffState(model, fixedStep);
  return (
    stiff &&
    `${quote(name)} is stable only for rates of the form λ·y. The rate of ${quote(stiff)} is not, and is stiff at this step, so ${remedy}`
  );
}
