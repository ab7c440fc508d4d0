// Every operation of a formula: its value, its derivatives, and its code in a kernel. A new function is one record.
import type { Builder } from "../kernel/builder.js";
import * as algebraic from "../kernel/elementary/algebraic.js";
import * as exponential from "../kernel/elementary/exponential.js";
import * as trigonometric from "../kernel/elementary/trigonometric.js";
import type { Mask, Real } from "../kernel/values.js";
import type { Expr, Term } from "./graph.js";

export interface Operation {
  readonly arity: number;
  readonly value: (...args: number[]) => number;
  /** The partial derivative by each argument, given the operation's own result. */
  readonly partials: (result: Expr, ...args: Expr[]) => Term[];
  readonly kernel: (k: Builder, ...args: Real[]) => Real;
  /** Roughly, in additions. */
  readonly cost: number;
  /** A tiny change of an argument can change it by a lot. */
  readonly jumps?: boolean;
}

function define(
  arity: number,
  cost: number,
  value: Operation["value"],
  kernel: Operation["kernel"],
  partials: Operation["partials"],
): Operation {
  return { arity, cost, value, kernel, partials };
}

function jumping(operation: Operation): Operation {
  return { ...operation, jumps: true };
}

/** 1 or 0, and NaN if either side is: a comparison must not turn a failure into a number. */
function comparison(holds: (a: number, b: number) => boolean, test: (a: Real, b: Real) => Mask): Operation {
  const value = (a: number, b: number): number => (Number.isNaN(a) || Number.isNaN(b) ? NaN : Number(holds(a, b)));
  const kernel = (_: Builder, a: Real, b: Real): Real => a.isNaN().or(b.isNaN()).select(NaN, test(a, b).select(1, 0));
  return jumping(define(2, 4, value, kernel, () => [0, 0]));
}

function power(k: Builder, x: Real, y: Real): Real {
  const n = y.constant;
  // Past the fourth power the roundings of repeated products would add up to more than the general method's.
  if (n === undefined || Math.abs(n) > 4 || !Number.isInteger(2 * n)) return exponential.pow(k, x, y);
  if (Number.isInteger(n)) return algebraic.wholePower(k, x, n);
  const positive = algebraic.wholePower(k, x, Math.abs(n) - 0.5).mul(x.sqrt());
  return n < 0 ? positive.reciprocal() : positive;
}

function powerPartials(result: Expr, x: Expr, y: Expr): Term[] {
  const byBase = y.value !== undefined && y.value < 0 ? result.div(x).mul(y) : x.pow(y.sub(1)).mul(y);
  return [byBase, y.value === undefined ? x.call("eq", 0).call("select", 0, result.mul(x.call("log"))) : 0];
}

function modulo(x: number, y: number): number {
  const remainder = x % y;
  return remainder !== 0 && remainder < 0 !== y < 0 ? remainder + y : remainder;
}

const cosineOfArc = (x: Expr): Expr => x.square().neg().add(1).call("sqrt");

// The records call each other by name, so the names cannot be inferred from them.
type OperatorName = "add" | "sub" | "mul" | "div" | "neg" | "lt" | "le" | "eq" | "ne" | "select";
// prettier-ignore
export type FunctionName =
  | "sin" | "cos" | "tan" | "asin" | "acos" | "atan" | "atan2" | "sinh" | "cosh" | "tanh" | "exp" | "expm1" | "log"
  | "log1p" | "log10" | "sqrt" | "cbrt" | "pow" | "hypot" | "abs" | "sign" | "min" | "max" | "floor" | "mod";
export type OperationName = OperatorName | FunctionName;

// prettier-ignore
const OPERATORS: Record<OperatorName, Operation> = {
  add: define(2, 1, (a, b) => a + b, (_, a, b) => a.add(b), () => [1, 1]),
  sub: define(2, 1, (a, b) => a - b, (_, a, b) => a.sub(b), () => [1, -1]),
  mul: define(2, 1, (a, b) => a * b, (_, a, b) => a.mul(b), (_, a, b) => [b, a]),
  div: define(2, 4, (a, b) => a / b, (_, a, b) => a.div(b), (q, _, b) => [b.under(1), q.div(b).neg()]),
  neg: define(1, 0, (a) => -a, (_, a) => a.neg(), () => [-1]),
  lt: comparison((a, b) => a < b, (a, b) => a.lt(b)),
  le: comparison((a, b) => a <= b, (a, b) => a.le(b)),
  eq: comparison((a, b) => a === b, (a, b) => a.eq(b)),
  ne: comparison((a, b) => a !== b, (a, b) => a.eq(b).not()),
  select: jumping(define(3, 3,
    (c, a, b) => (Number.isNaN(c) ? NaN : c ? a : b),
    (_, c, a, b) => c.isNaN().select(c, c.eq(0).select(b, a)),
    (_, c) => [0, c.call("ne", 0), c.call("eq", 0)])),
};

// prettier-ignore
export const FUNCTIONS: Record<FunctionName, Operation> = {
  sin: define(1, 30, Math.sin, trigonometric.sin, (_, x) => [x.call("cos")]),
  cos: define(1, 30, Math.cos, trigonometric.cos, (_, x) => [x.call("sin").neg()]),
  tan: define(1, 45, Math.tan, trigonometric.tan, (y) => [y.square().add(1)]),
  asin: define(1, 60, Math.asin, trigonometric.asin, (_, x) => [cosineOfArc(x).under(1)]),
  acos: define(1, 60, Math.acos, trigonometric.acos, (_, x) => [cosineOfArc(x).under(-1)]),
  atan: define(1, 50, Math.atan, trigonometric.atan, (_, x) => [x.square().add(1).under(1)]),
  atan2: define(2, 50, (y, x) => Math.atan2(y + 0, x + 0), trigonometric.atan2,
    (_, y, x) => [x, y.neg()].map((side) => side.div(x.square().add(y.square())))),
  sinh: define(1, 50, Math.sinh, exponential.sinh, (_, x) => [x.call("cosh")]),
  cosh: define(1, 45, Math.cosh, exponential.cosh, (_, x) => [x.call("sinh")]),
  tanh: define(1, 45, Math.tanh, exponential.tanh, (y) => [y.square().neg().add(1)]),
  exp: define(1, 35, Math.exp, exponential.exp, (y) => [y]),
  expm1: define(1, 40, Math.expm1, exponential.expm1, (_, x) => [x.call("exp")]),
  log: define(1, 45, Math.log, exponential.log, (_, x) => [x.under(1)]),
  log1p: define(1, 50, Math.log1p, exponential.log1p, (_, x) => [x.add(1).under(1)]),
  log10: define(1, 45, Math.log10, exponential.log10, (_, x) => [x.under(Math.LOG10E)]),
  sqrt: define(1, 6, Math.sqrt, (_, x) => x.sqrt(), (y) => [y.under(0.5)]),
  cbrt: define(1, 50, Math.cbrt, algebraic.cbrt, (y) => [y.square().under(1 / 3)]),
  pow: define(2, 100, Math.pow, power, powerPartials),
  hypot: define(2, 20, Math.hypot, algebraic.hypot, (r, x, y) => [x.div(r), y.div(r)]),
  abs: define(1, 1, Math.abs, (_, x) => x.abs(), (_, x) => [x.call("sign")]),
  sign: jumping(define(1, 4, Math.sign, (_, x) => algebraic.sign(x), () => [0])),
  min: define(2, 4, Math.min, (_, a, b) => algebraic.strictMin(a, b), (_, a, b) => [a.call("le", b), b.call("lt", a)]),
  max: define(2, 4, Math.max, (_, a, b) => algebraic.strictMax(a, b), (_, a, b) => [b.call("le", a), a.call("lt", b)]),
  floor: jumping(define(1, 1, Math.floor, (_, x) => x.floor(), () => [0])),
  mod: jumping(define(2, 30, modulo, algebraic.mod, (_, x, y) => [1, x.div(y).call("floor").neg()])),
};

export const OPERATIONS: Record<OperationName, Operation> = { ...OPERATORS, ...FUNCTIONS };
