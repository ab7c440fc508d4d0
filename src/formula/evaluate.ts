// Formulas on the host, in f64, for a whole column of members at once.
import { mapColumns, type Column } from "../kernel/block.js";
import { postorder, type Expr } from "./graph.js";
import { OPERATIONS } from "./operations.js";

/** `inspect` sees the value of every expression on the way. */
export function evaluate(
  roots: readonly Expr[],
  valueOf: (name: string) => Column,
  inspect?: (value: Column, expr: Expr) => void,
): Column[] {
  const order = postorder(roots);
  const lastUse = new Map<Expr, Expr>();
  for (const expr of order) for (const arg of expr.args) lastUse.set(arg, expr);
  for (const root of roots) lastUse.delete(root);
  const values = new Map<Expr, Column>();
  const known = (expr: Expr): Column => values.get(expr) as Column;
  for (const expr of order) {
    if (expr.op === "number") values.set(expr, expr.value as number);
    else if (expr.op === "symbol") values.set(expr, valueOf(expr.name as string));
    else values.set(expr, applyTo(expr.args.map(known), OPERATIONS[expr.op].value));
    inspect?.(known(expr), expr);
    for (const arg of expr.args) if (lastUse.get(arg) === expr) values.delete(arg);
  }
  return roots.map(known);
}

function applyTo(args: readonly Column[], f: (...values: number[]) => number): Column {
  // Math.min, max and hypot would count the padding that `mapColumns` passes.
  return mapColumns(args, args.length === 2 ? (a, b) => f(a, b) : f);
}
