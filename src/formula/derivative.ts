// Symbolic derivatives, in forward mode, which never multiplies the untaken side of a condition by zero.
import { postorder, type Expr, type Term } from "./graph.js";
import { OPERATIONS } from "./operations.js";

/** Derivatives by some keys. Those that are zero are left out. */
type Partials<Key> = Map<Key, Expr>;

/** For each root, its nonzero derivatives by the given symbols, keyed by their position. */
export function jacobian(roots: readonly Expr[], symbols: readonly Expr[]): Partials<number>[] {
  return propagate(roots, new Map(symbols.map((symbol, i) => [symbol, new Map([[i, symbol.graph.number(1)]])])));
}

export function gradient(root: Expr, symbols: readonly Expr[]): Expr[] {
  const [row] = jacobian([root], symbols);
  return symbols.map((_, i) => row.get(i) ?? root.graph.number(0));
}

/** The rate of change of each root when the symbols change at the given rates. */
export function directional(roots: readonly Expr[], rates: ReadonlyMap<Expr, Term>): Expr[] {
  const seeds = new Map([...rates].map(([symbol, rate]) => [symbol, new Map([[0, symbol.graph.number(rate)]])]));
  return propagate(roots, seeds).map((row, i) => row.get(0) ?? roots[i].graph.number(0));
}

function propagate<Key>(roots: readonly Expr[], seeds: ReadonlyMap<Expr, Partials<Key>>): Partials<Key>[] {
  const order = postorder(roots);
  const uses = new Map<Expr, number>(roots.map((root) => [root, 1]));
  for (const expr of order) for (const arg of expr.args) uses.set(arg, (uses.get(arg) ?? 0) + 1);
  const found = new Map<Expr, Partials<Key>>();
  const of = (expr: Expr): Partials<Key> => found.get(expr) as Partials<Key>;

  for (const expr of order) {
    const { op, args, graph } = expr;
    if (op === "number" || op === "symbol" || args.every((arg) => of(arg).size === 0)) {
      found.set(expr, new Map(seeds.get(expr)));
    } else if (op === "select") {
      const [condition, a, b] = args;
      const keys = new Set([...of(a).keys(), ...of(b).keys()]);
      const choose = (key: Key): Expr => condition.call("select", of(a).get(key) ?? 0, of(b).get(key) ?? 0);
      found.set(expr, new Map([...keys].map((key) => [key, choose(key)])));
    } else {
      // A long sum hands its map on, which keeps the work linear in its length.
      const inherits = (op === "add" || op === "sub") && uses.get(args[0]) === 1;
      const result = inherits ? of(args[0]) : new Map<Key, Expr>();
      OPERATIONS[op].partials(expr, ...args).forEach((partial, i) => {
        if (inherits && i === 0) return;
        for (const [key, inner] of of(args[i])) {
          const term = chain(expr, i, graph.number(partial), inner);
          const total = result.get(key)?.add(term) ?? term;
          if (total.value === 0) result.delete(key);
          else result.set(key, total);
        }
      });
      found.set(expr, result);
    }
  }
  return roots.map(of);
}

/** partial × inner, for argument `i` of `expr`. */
function chain({ op, args }: Expr, i: number, partial: Expr, inner: Expr): Expr {
  if (op === "min" || op === "max") return partial.call("select", inner, 0);
  if (op === "div" && i === 0 && args[1].value !== undefined) return inner.div(args[1]);
  const negative = inner.op === "neg";
  const size = negative ? inner.args[0] : inner;
  // Grouping to the left lets all the variables of a pair force share the outer factors.
  const product = size.op === "mul" ? partial.mul(size.args[0]).mul(size.args[1]) : partial.mul(size);
  return negative ? product.neg() : product;
}
