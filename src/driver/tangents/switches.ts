// Where the rates jump, a tangent vector jumps too, and the variational equations do not know of it.
import { StudyError } from "../../errors.js";
import { postorder, symbolsOf, type Expr } from "../../formula/graph.js";
import { OPERATIONS } from "../../formula/operations.js";
import type { TangentModel } from "../../model/tangent.js";
import { cutsStep, type EventPlan } from "../events/plan.js";

/** Whether the formulas have a switch that can flip during a run, at a time that moves with a tangent vector. */
function hasMovingSwitch({ base, variations }: TangentModel, formulas: readonly Expr[]): boolean {
  const varied = new Set(variations.flatMap((variation) => [...variation.keys()].map(({ name }) => name)));
  const moving = new Set(["t", ...base.states.filter((_, i) => base.rates[i].value !== 0)]);
  return postorder(formulas).some(({ op, args }) => {
    if (op === "number" || op === "symbol" || op === "select" || !OPERATIONS[op].jumps) return false;
    const used = [...symbolsOf(args)];
    return used.some((name) => varied.has(name)) && used.some((name) => moving.has(name));
  });
}

export function refuseSwitches(model: TangentModel, events: EventPlan | undefined, path: string): void {
  const switches = "a comparison, sign, floor or mod";
  if (hasMovingSwitch(model, model.base.rates)) {
    const reason = `the rates switch by ${switches}, and derivatives that ignore the switch would be wrong.`;
    const remedy =
      "Write a continuous switch with abs, min or max, and a jump as an event that sets a state whose rate is 0.";
    throw new StudyError(`${reason} ${remedy}`, { path });
  }
  const rule = events?.rules.find((candidate) => cutsStep(candidate) && hasMovingSwitch(model, [candidate.when]));
  if (!rule) return;
  const reason = `${path} needs the derivative of this event's time, which ${switches} would spoil.`;
  throw new StudyError(`${reason} Use a smooth condition, such as a sine.`, { path: `${rule.path}.when` });
}
