// Where the rates jump, a tangent vector jumps too, and the variational equations do not know of it.
import { StudyError } from "../../errors.js";
import { evaluate } from "../../formula/evaluate.js";
import { postorder, symbolsOf, type Expr } from "../../formula/graph.js";
import { expand, valueAt } from "../../kernel/block.js";
import type { Model } from "../../model/model.js";
import type { TangentModel } from "../../model/tangent.js";
import type { Members } from "../../study/members.js";
import { randomStream } from "../../study/random.js";
import { cutsStep, type EventPlan } from "../events/plan.js";

const SWITCHING_OPERATIONS = new Set(["lt", "le", "sign", "floor", "mod"]);
const [LINES, BISECTIONS] = [120, 60];

/** The switches that can flip during a run, at a time that moves with a tangent vector. Each is a whole number. */
function movingSwitches({ base, variations }: TangentModel, formulas: readonly Expr[]): Expr[] {
  const varied = new Set(variations.flatMap((variation) => [...variation.keys()].map(({ name }) => name)));
  const moving = new Set(["t", ...base.states.filter((_, i) => base.rates[i].value !== 0)]);
  return postorder(formulas).flatMap((expr) => {
    const used = SWITCHING_OPERATIONS.has(expr.op) ? [...symbolsOf([expr])] : [];
    if (!used.some((name) => varied.has(name)) || !used.some((name) => moving.has(name))) return [];
    return expr.op === "mod" ? expr.args[0].div(expr.args[1]).call("floor") : expr;
  });
}

/** Evaluates formulas at a share of each of some seeded random lines, of many lengths, about the members' starts. */
function randomLines(
  model: Model,
  members: Members,
): (formulas: readonly Expr[], shares: Float64Array) => Float64Array[] {
  const moving = new Set(["t", ...model.states]);
  return (formulas, shares) => {
    const valueOf = (name: string): Float64Array => {
      const stream = moving.has(name) ? randomStream(0, name) : undefined;
      return shares.map((share, line) => {
        const [centre, end] = [members.value(name), members.end].map((column) => valueAt(column, line % members.count));
        if (!stream) return centre;
        const place = (1 - share) * stream.uniform(2 * line) + share * stream.uniform(2 * line + 1);
        if (name === "t") return centre + (end - centre) * place;
        return centre + (Math.abs(centre) || 1) * 10 ** (Math.floor(line / members.count) % 4) * (2 * place - 1);
      });
    };
    return evaluate(formulas, valueOf).map((column) => expand(column, LINES));
  };
}

/** Finds the switch on random lines, and compares the rates on its two sides. False if it is found on none. */
function isSeamless(model: Model, members: Members, flag: Expr): boolean {
  const at = randomLines(model, members);
  const [low, high] = [0, 1].map((share) => new Float64Array(LINES).fill(share));
  const [[first, ...startRates], [last, ...endRates]] = [low, high].map((shares) => at([flag, ...model.rates], shares));
  for (let i = 0; i < BISECTIONS; i++) {
    const middle = low.map((share, line) => (share + high[line]) / 2);
    at([flag], middle)[0].forEach((side, line) => ((side === first[line] ? low : high)[line] = middle[line]));
  }
  const [before, after] = [at(model.rates, low), at(model.rates, high)];
  const jumps = [...low.keys()]
    .filter((line) => Math.abs(first[line] - last[line]) > 0)
    .map((line) =>
      before.reduce((most, rates, i) => {
        const [a, b] = [rates[line], after[i][line]];
        const size = Math.hypot(a, b, startRates[i][line], endRates[i][line]);
        return a === b ? most : Math.max(most, Math.abs(a - b) / size);
      }, 0),
    )
    .filter((jump) => !Number.isNaN(jump));
  return jumps.length > 0 && jumps.every((jump) => jump < 1e-9);
}

/** `members` are a few of the ensemble's. */
export function refuseSwitches(
  model: TangentModel,
  events: EventPlan | undefined,
  members: Members,
  path: string,
): void {
  const { base } = model;
  const switches = "a comparison, sign, floor or mod";
  if (!movingSwitches(model, base.rates).every((flag) => isSeamless(base, members, flag))) {
    const reason = `the rates switch by ${switches} and may jump there, so derivatives along the run would be wrong.`;
    const remedy = "Write a corner with abs, min or max, and a jump as an event that sets a state whose rate is 0.";
    throw new StudyError(`${reason} ${remedy}`, { path });
  }
  const rule = events?.rules.find((each) => cutsStep(each) && movingSwitches(model, [each.when]).length > 0);
  if (!rule) return;
  const reason = `${path} needs the derivative of this event's time, which ${switches} would spoil.`;
  throw new StudyError(`${reason} Use a smooth condition, such as a sine.`, { path: `${rule.path}.when` });
}
