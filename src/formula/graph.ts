// The expression graph. Equal expressions are one object, and simplifying happens as they are made.
import { formatCount, StudyError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { OPERATIONS, type OperationName } from "./operations.js";

export type Term = Expr | number;

export class Expr {
  constructor(
    readonly graph: Graph,
    /** Larger than the id of every expression inside it. */
    readonly id: number,
    readonly op: OperationName | "number" | "symbol",
    readonly args: readonly Expr[],
    /** The value of a number. */
    readonly value?: number,
    /** The name of a symbol. */
    readonly name?: string,
  ) {}

  add(other: Term): Expr {
    return this.graph.apply("add", this, other);
  }
  sub(other: Term): Expr {
    return this.graph.apply("sub", this, other);
  }
  mul(other: Term): Expr {
    return this.graph.apply("mul", this, other);
  }
  div(other: Term): Expr {
    return this.graph.apply("div", this, other);
  }
  pow(other: Term): Expr {
    return this.graph.apply("pow", this, other);
  }
  neg(): Expr {
    return this.graph.apply("neg", this);
  }
  square(): Expr {
    return this.mul(this);
  }
  /** `numerator` over this. */
  under(numerator: Term): Expr {
    return this.graph.apply("div", numerator, this);
  }
  /** A function of this and any further arguments. */
  call(op: OperationName, ...rest: Term[]): Expr {
    return this.graph.apply(op, this, ...rest);
  }
}

export class Graph {
  private readonly known = new Map<string, Expr>();

  number(term: Term): Expr {
    return typeof term === "number" ? this.intern(`#${term}`, "number", [], term + 0) : term;
  }

  symbol(name: string): Expr {
    return this.intern(`$${name}`, "symbol", [], undefined, name);
  }

  sum(terms: readonly Expr[]): Expr {
    return terms.reduce((total, term) => total.add(term), this.number(0));
  }

  apply(op: OperationName, ...terms: Term[]): Expr {
    const args = terms.map((term) => this.number(term));
    if (args.every((arg) => arg.value !== undefined)) {
      return this.number(OPERATIONS[op].value(...args.map((arg) => arg.value as number)));
    }
    return simplify(op, args) ?? this.intern(`${op} ${args.map((arg) => arg.id).join()}`, op, args);
  }

  private intern(key: string, op: Expr["op"], args: readonly Expr[], value?: number, name?: string): Expr {
    let expr = this.known.get(key);
    if (!expr) {
      if (this.known.size >= LIMITS.operations) {
        const reason = `the formulas and their derivatives pass the limit of ${formatCount(LIMITS.operations)} operations`;
        throw new StudyError(`${reason}. Use fewer states or shorter formulas.`, { path: "model" });
      }
      this.known.set(key, (expr = new Expr(this, this.known.size, op, args, value, name)));
    }
    return expr;
  }
}

/** Whether a/b has so few bits that the division is exact. */
function dividesExactly(a: number, b: number): boolean {
  return Math.fround(a / b) === a / b && (a / b) * b === a;
}

/** The constant c of c·x. */
function factorOf(expr: Expr): number | undefined {
  return expr.op === "mul" ? expr.args[0].value : undefined;
}

/** Rules that move a value by a rounding at most. Sums keep their order, and so the cancellation that a user planned. */
function simplify(op: OperationName, [a, b, c]: readonly Expr[]): Expr | undefined {
  switch (op) {
    case "neg":
      return a.op === "neg" ? a.args[0] : undefined;
    case "add":
      if (a.value === 0 || b.value === 0) return a.value === 0 ? b : a;
      if (b.op === "neg") return a.sub(b.args[0]);
      if (a.op === "neg") return b.sub(a.args[0]);
      return a === b ? a.mul(2) : undefined;
    case "sub":
      if (a === b) return a.graph.number(0);
      if (a.value === 0 || b.value === 0) return b.value === 0 ? a : b.neg();
      if (b.op === "neg") return a.add(b.args[0]);
      return a.op === "neg" ? a.args[0].add(b).neg() : undefined;
    case "mul":
      return simplifyProduct(a, b);
    case "div":
      if (a.value === 0) return a;
      if (a.op === "neg") return a.args[0].div(b).neg();
      if (b.op === "neg") return a.div(b.args[0]).neg();
      if (b.value !== undefined && dividesExactly(factorOf(a) ?? NaN, b.value)) {
        return a.args[1].mul((factorOf(a) as number) / b.value);
      }
      if (b.value !== undefined && dividesExactly(1, b.value)) return a.mul(1 / b.value);
      if (dividesExactly(factorOf(a) ?? NaN, factorOf(b) ?? NaN)) {
        return a.args[1].div(b.args[1]).mul((factorOf(a) as number) / (factorOf(b) as number));
      }
      return undefined;
    case "pow":
      if (b.value === 0) return a.graph.number(1);
      return b.value === 1 ? a : undefined;
    case "select":
      if (a.value !== undefined) return a.value ? b : c;
      return b === c ? b : undefined;
    default:
      return undefined;
  }
}

function simplifyProduct(a: Expr, b: Expr): Expr | undefined {
  if (b.value !== undefined) return b.mul(a);
  if (a.value === 0) return a;
  if (a.value === 1) return b;
  if (a.value !== undefined && a.value < 0) return b.mul(-a.value).neg();
  if (a.op === "neg") return a.args[0].mul(b).neg();
  if (b.op === "neg") return a.mul(b.args[0]).neg();
  if (a.value === undefined || (b.op !== "mul" && b.op !== "div") || b.args[0].value === undefined) return undefined;
  return a.graph.apply(b.op, a.value * b.args[0].value, b.args[1]);
}

/** Every expression under the roots, once each, arguments first. `stopAt` keeps an expression's inside out. */
export function postorder(roots: readonly Expr[], stopAt?: (expr: Expr) => boolean): Expr[] {
  const seen = new Set(roots);
  // A Set visits what is added while it is iterated, so deep formulas need no recursion.
  for (const expr of seen) if (!stopAt?.(expr)) for (const arg of expr.args) seen.add(arg);
  return [...seen].sort((a, b) => a.id - b.id);
}

export function symbolsOf(roots: readonly Expr[]): Set<string> {
  return new Set(postorder(roots).flatMap((expr) => expr.name ?? []));
}

/** The roots with some symbols replaced. */
export function substitute(roots: readonly Expr[], replacements: ReadonlyMap<string, Expr>): Expr[] {
  const images = new Map<Expr, Expr>();
  const image = (expr: Expr): Expr => images.get(expr) ?? expr;
  for (const expr of postorder(roots)) {
    if (expr.op === "symbol") images.set(expr, replacements.get(expr.name as string) ?? expr);
    else if (expr.op !== "number") images.set(expr, expr.graph.apply(expr.op, ...expr.args.map(image)));
  }
  return roots.map(image);
}
