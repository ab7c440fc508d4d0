// A formula that is followed along a trajectory, with the further formulas that this takes.
import { gradient } from "../../formula/derivative.js";
import { postorder, type Expr } from "../../formula/graph.js";
import { OPERATIONS } from "../../formula/operations.js";
import { ratesAlong, stateSymbols, type Model } from "../../model/model.js";

const POLYNOMIAL_OPERATIONS = new Set(["add", "sub", "mul", "neg", "abs", "min", "max"]);

/** The parts of the formulas that change during a run. */
export function movingParts(model: Model, formulas: readonly Expr[]): Set<Expr> {
  const moving = new Set([model.graph.symbol("t"), ...stateSymbols(model)]);
  return new Set(
    postorder(formulas).filter(
      (expr) => (moving.has(expr) || expr.args.some((arg) => moving.has(arg))) && moving.add(expr),
    ),
  );
}

export interface Watched {
  readonly value: Expr;
  readonly rate: Expr;
  /** The size of its terms: a relative change of every state by ε changes it by about ε times this. */
  readonly size: Expr;
  /** The same for a relative change of t. */
  readonly timeSize: Expr;
  /** How fast the arguments of its periodic functions turn, in radians for each unit of time. */
  readonly pace: Expr;
  /** It is much like a polynomial in the states, so a step that resolves those resolves it too. */
  readonly isTame: boolean;
  /** It has no step or pole, so it cannot change its sign without a zero. */
  readonly isContinuous: boolean;
  /** Where it may have poles: g·g″/g′², which is above 1 next to a pole and near 0 next to a zero. */
  readonly steepening?: Expr;
}

export function watched(model: Model, value: Expr): Watched {
  const { graph } = model;
  const symbols = [graph.symbol("t"), ...stateSymbols(model)];
  const [timeSize, ...terms] = gradient(value, symbols).map((slope, i) => slope.mul(symbols[i]).call("abs"));
  const moving = movingParts(model, [value]);
  const angles = [...moving].flatMap(({ op, args }) => {
    if (op === "sin" || op === "cos" || op === "tan") return args;
    return op === "floor" || op === "mod" ? [args[0].div(args[1] ?? 1).mul(2 * Math.PI)] : [];
  });
  const isPolynomial = ({ op, args, name }: Expr): boolean =>
    op === "symbol"
      ? name !== "t"
      : POLYNOMIAL_OPERATIONS.has(op) ||
        (op === "div" && !moving.has(args[1])) ||
        (op === "pow" && [2, 3, 4].includes(args[1].value ?? NaN));
  const mayDiverge = ({ op, args }: Expr): boolean =>
    op === "tan" || (op === "div" && moving.has(args[1])) || (op === "pow" && !((args[1].value ?? NaN) > 0));
  const jumps = ({ op }: Expr): boolean =>
    op !== "number" && op !== "symbol" && (OPERATIONS[op].jumps || op === "atan2");
  const [[rate], hasPoles] = [ratesAlong(model, [value]), [...moving].some(mayDiverge)];
  return {
    value,
    isContinuous: !hasPoles && ![...moving].some(jumps),
    // A getter, since only events need it, and a second derivative of many pairs is long.
    get steepening(): Expr | undefined {
      return hasPoles ? value.div(rate).mul(ratesAlong(model, [rate])[0].div(rate)) : undefined;
    },
    rate,
    size: graph.sum([value.call("abs"), ...terms]),
    timeSize,
    pace: graph.sum(ratesAlong(model, angles).map((rate) => rate.call("abs"))),
    isTame: [...moving].every(isPolynomial),
  };
}
