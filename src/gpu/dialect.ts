// How each operation of the kernel language is spelt in WGSL, in f32 and in df64.
import bits from "../../shaders/bits.wgsl?raw";
import df64 from "../../shaders/df64.wgsl?raw";
import exactFloat from "../../shaders/exact-float.wgsl?raw";
import exactInteger from "../../shaders/exact-integer.wgsl?raw";
import type { Op } from "../kernel/ir.js";

/** How df64 finds rounding errors. The device's self-test decides. */
export type ExactArithmetic = "float" | "integer";

type Spelling = (a: string, b: string, c: string) => string;

export interface Dialect {
  /** Declares `Real`, `high`, and the functions that the operations call. */
  readonly prelude: string;
  readonly operations: Partial<Record<Op, Spelling>>;
  /** Cheaper spellings, for values that need only the precision of f32. */
  readonly rough?: Partial<Record<Op, Spelling>>;
  literal(value: number): string;
  /** A whole real as an i32. */
  toIndex(real: string): string;
}

const infix =
  (operator: string): Spelling =>
  (a, b) =>
    `${a} ${operator} ${b}`;
const call =
  (name: string): Spelling =>
  (a, b) =>
    b === undefined ? `${name}(${a})` : `${name}(${a}, ${b})`;

const COMMON: Dialect["operations"] = {
  neg: (a) => `-${a}`,
  select: (mask, a, b) => `select(${b}, ${a}, ${mask})`,
  and: infix("&"),
  or: infix("|"),
  not: (a) => `!${a}`,
  iadd: infix("+"),
  isub: infix("-"),
  imul: infix("*"),
};

/** A constant that is not finite would fail to compile, so it is made from its bits at run time. */
function single(value: number): string {
  const rounded = Math.fround(value);
  if (!Number.isFinite(rounded))
    return `from_bits(0x${new Uint32Array(Float32Array.of(rounded).buffer)[0].toString(16)}u)`;
  return rounded < 0 ? `(${rounded}f)` : `${rounded}f`;
}

const F32: Dialect = {
  prelude: `alias Real = f32;\nfn high(x: Real) -> f32 { return x; }\n${bits}`,
  literal: single,
  toIndex: (real) => `i32(${real})`,
  // prettier-ignore
  operations: {
    ...COMMON,
    add: infix("+"), sub: infix("-"), mul: infix("*"), div: infix("/"), lt: infix("<"), le: infix("<="), eq: infix("=="),
    abs: call("abs"), sqrt: call("sqrt"), floor: call("floor"), round: call("round"), min: call("min"), max: call("max"),
    pin: call("pin32"), head: call("head32"), pow2: call("pow2_32"), exponent: call("exponent32"),
    finite: call("finite32"), isNaN: call("is_nan32"), toReal: call("f32"),
  },
};

/** SwiftShader keeps (a + b) − a as written, unless it knows a. */
function hidden(value: number): string {
  return value === 0 ? "0f" : `pin32(${single(value)})`;
}

function onHighParts(op: Op): Spelling {
  const spell = F32.operations[op] as Spelling;
  return (...args) => {
    const value = spell(...(args.map((arg) => arg && `${arg}.x`) as Parameters<Spelling>));
    return op === "lt" || op === "le" ? value : `vec2f(${value}, 0.0)`;
  };
}

function doubleDialect(exact: ExactArithmetic): Dialect {
  const named: Op[] = ["add", "sub", "mul", "div", "lt", "le", "abs", "sqrt", "floor", "round", "min", "max"];
  const transforms = exact === "float" ? exactFloat : exactInteger;
  return {
    prelude: `alias Real = vec2f;\nfn high(x: Real) -> f32 { return x.x; }\n${bits}\n${transforms}\n${df64}`,
    literal: (value) =>
      `vec2f(${hidden(value)}, ${hidden(Number.isFinite(Math.fround(value)) ? value - Math.fround(value) : 0)})`,
    toIndex: (real) => `i32(${real}.x)`,
    rough: Object.fromEntries(named.map((op) => [op, onHighParts(op)])),
    operations: {
      ...COMMON,
      ...Object.fromEntries(named.map((op) => [op, call(`df_${op}`)])),
      eq: (a, b) => `all(${a} == ${b})`,
      pin: (a) => a,
      head: (a) => `vec2f(${a}.x, 0.0)`,
      pow2: (a) => `vec2f(pow2_32(${a}.x), 0.0)`,
      exponent: (a) => `vec2f(exponent32(${a}.x), 0.0)`,
      finite: (a) => `finite32(${a}.x)`,
      isNaN: (a) => `is_nan32(${a}.x)`,
      toReal: (a) => `vec2f(f32(${a}), 0.0)`,
    },
  };
}

export function dialectOf(precision: string, exact: ExactArithmetic): Dialect {
  return precision === "df64" ? doubleDialect(exact) : F32;
}
