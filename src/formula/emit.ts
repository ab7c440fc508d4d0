// Formulas into kernel code.
import type { Builder } from "../kernel/builder.js";
import type { Real } from "../kernel/values.js";
import { postorder, type Expr } from "./graph.js";
import { OPERATIONS } from "./operations.js";

export interface Bindings {
  /** Whether a symbol keeps its value through a member's run. */
  isParameter(name: string): boolean;
  /** The value of any other symbol. */
  symbol(name: string): Real;
  /** The value of a formula of parameters alone, which the host computes once and in f64. */
  parameter(expr: Expr): Real;
}

export function emitFormulas(k: Builder, roots: readonly Expr[], bindings: Bindings): Real[] {
  const all = postorder(roots);
  const fixed = new Set<Expr>();
  for (const expr of all) {
    const isFixed =
      expr.name === undefined ? expr.args.every((arg) => fixed.has(arg)) : bindings.isParameter(expr.name);
    if (isFixed) fixed.add(expr);
  }
  // x·(1/c) is much faster than x/c, but a rounding apart, which a jump would magnify.
  const smooth = !all.some(({ op }) => op !== "number" && op !== "symbol" && OPERATIONS[op].jumps);
  const values = new Map<Expr, Real>();
  const valueOf = (expr: Expr): Real => {
    if (expr.value !== undefined) return k.real(expr.value);
    return fixed.has(expr) ? bindings.parameter(expr) : (values.get(expr) as Real);
  };
  for (const expr of all) {
    const { op, args } = expr;
    if (op === "number" || fixed.has(expr)) continue;
    if (op === "symbol") values.set(expr, bindings.symbol(expr.name as string));
    else if (op === "div" && smooth && fixed.has(args[1])) {
      const reciprocal = args[1].under(1);
      fixed.add(reciprocal);
      values.set(expr, valueOf(args[0]).mul(valueOf(reciprocal)));
    } else values.set(expr, OPERATIONS[op].kernel(k, ...args.map(valueOf)));
  }
  return roots.map(valueOf);
}

/** The work of evaluating the formulas once, roughly in additions. */
export function costOf(roots: readonly Expr[]): number {
  const cost = ({ op, args }: Expr): number => {
    if (op === "number" || op === "symbol") return 0;
    return op === "pow" && Number.isInteger(2 * (args[1].value ?? NaN)) ? 2 : OPERATIONS[op].cost;
  };
  return postorder(roots).reduce((total, expr) => total + cost(expr), 0);
}
