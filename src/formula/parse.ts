// Infix text to the expression graph. Text is never evaluated.
import { didYouMean, formatCount, quote, StudyError } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { Expr, Graph } from "./graph.js";
import { FUNCTIONS, type FunctionName } from "./operations.js";
import { tokenize, type Token } from "./tokens.js";

/** The names that a formula may use. */
export interface Scope {
  readonly graph: Graph;
  readonly names: ReadonlyMap<string, Expr>;
  /** Why a name that exists elsewhere cannot be used here. */
  readonly refuse?: (name: string) => string | undefined;
}

const CALLS = new Map<string, FunctionName>([
  ...Object.keys(FUNCTIONS).map((name) => [name, name as FunctionName] as const),
  ["ln", "log"],
]);
const VARIADIC = new Set(["min", "max", "hypot"]);
const COMPARISONS = new Map<string, (a: Expr, b: Expr) => Expr>([
  ["<", (a, b) => a.call("lt", b)],
  ["<=", (a, b) => a.call("le", b)],
  [">", (a, b) => b.call("lt", a)],
  [">=", (a, b) => b.call("le", a)],
  ["==", (a, b) => a.call("eq", b)],
  ["!=", (a, b) => a.call("ne", b)],
]);

export function parseFormula(formula: string | number, path: string, scope: Scope): Expr {
  if (typeof formula === "number") return scope.graph.number(formula);
  return new Parser(formula, path, scope).formula();
}

/** The names that a formula mentions, leaving out functions. */
export function namesIn(formula: string | number, path: string): string[] {
  const tokens = typeof formula === "number" ? [] : checkedTokens(formula, path);
  return tokens.filter((token, i) => token.kind === "name" && tokens[i + 1].text !== "(").map((token) => token.text);
}

function checkedTokens(text: string, path: string): Token[] {
  if (text.length <= LIMITS.formulaLength) return tokenize(text, path);
  const sizes = `${formatCount(text.length)} characters; the limit is ${formatCount(LIMITS.formulaLength)}`;
  throw new StudyError(`the formula has ${sizes}. Move parts of it into model.definitions.`, { path });
}

class Parser {
  private readonly tokens: Token[];
  private position = 0;
  private depth = 0;

  constructor(
    private readonly text: string,
    private readonly path: string,
    private readonly scope: Scope,
  ) {
    this.tokens = checkedTokens(text, path);
  }

  formula(): Expr {
    if (this.tokens.length === 1) this.fail("the formula is empty.");
    const expr = this.conditional();
    if (this.next.text === ")") this.fail('this ")" closes nothing.');
    if (this.next.kind !== "end") this.unexpected("an operator");
    return expr;
  }

  private get next(): Token {
    return this.tokens[this.position];
  }

  private take(operator: string): boolean {
    if (this.next.kind !== "operator" || this.next.text !== operator) return false;
    this.position++;
    return true;
  }

  private fail(reason: string, { start, end }: Token = this.next): never {
    throw new StudyError(reason, { path: this.path, excerpt: { text: this.text, start, end } });
  }

  private unexpected(wanted: string): never {
    const { kind, text } = this.next;
    const juxtaposed = wanted !== "a value" && (kind === "name" || kind === "number" || text === "(");
    const found = kind === "end" ? "the formula ends" : `found ${quote(text)}`;
    this.fail(`expected ${wanted}, but ${found}.${juxtaposed ? ' Write "*" to multiply.' : ""}`);
  }

  private nested(parse: () => Expr): Expr {
    if (++this.depth > LIMITS.formulaNesting) {
      this.fail(
        `the formula nests deeper than ${LIMITS.formulaNesting} levels. Move parts of it into model.definitions.`,
      );
    }
    const expr = parse();
    this.depth--;
    return expr;
  }

  private conditional(): Expr {
    const condition = this.comparison();
    if (!this.take("?")) return condition;
    const whenTrue = this.nested(() => this.conditional());
    if (!this.take(":")) this.unexpected('":"');
    return condition.call(
      "select",
      whenTrue,
      this.nested(() => this.conditional()),
    );
  }

  private comparison(): Expr {
    const left = this.sum();
    const compare = COMPARISONS.get(this.next.text);
    if (!compare) return left;
    this.position++;
    const expr = compare(left, this.sum());
    if (COMPARISONS.has(this.next.text)) this.fail("comparisons do not chain. Write (a < b)*(b < c).");
    return expr;
  }

  private sum(): Expr {
    for (let expr = this.product(); ;) {
      if (this.take("+")) expr = expr.add(this.product());
      else if (this.take("-")) expr = expr.sub(this.product());
      else return expr;
    }
  }

  private product(): Expr {
    for (let expr = this.signed(); ;) {
      if (this.take("*")) expr = expr.mul(this.signed());
      else if (this.take("/")) expr = expr.div(this.signed());
      else return expr;
    }
  }

  private signed(): Expr {
    if (this.take("-")) return this.nested(() => this.signed()).neg();
    if (this.take("+")) return this.nested(() => this.signed());
    const base = this.atom();
    return this.take("^") ? base.pow(this.nested(() => this.signed())) : base;
  }

  private atom(): Expr {
    const token = this.next;
    if (this.take("(")) {
      const expr = this.nested(() => this.conditional());
      this.close(token);
      return expr;
    }
    if (token.kind !== "number" && token.kind !== "name") this.unexpected("a value");
    this.position++;
    if (token.kind === "name") return this.next.text === "(" ? this.call(token) : this.name(token);
    if (!Number.isFinite(Number(token.text))) this.fail("this number is too large.", token);
    return this.scope.graph.number(Number(token.text));
  }

  private close(opening: Token): void {
    if (this.next.kind === "end") this.fail('this "(" is never closed.', opening);
    if (!this.take(")")) this.unexpected('an operator or ")"');
  }

  private name(token: Token): Expr {
    const { graph, names, refuse } = this.scope;
    const { text } = token;
    const refusal = refuse?.(text);
    if (refusal) this.fail(refusal, token);
    const known = names.get(text);
    if (known) return known;
    if (text === "pi" || text === "π") return graph.number(Math.PI);
    if (CALLS.has(text)) this.fail(`${quote(text)} is a function. Write ${text}(...).`, token);
    const hint = text === "e" ? " Write exp(1) for Euler's number." : didYouMean(text, [...names.keys(), "pi"]);
    this.fail(`unknown name ${quote(text)}.${hint}`, token);
  }

  private call(token: Token): Expr {
    const op = CALLS.get(token.text);
    if (!op) {
      const hint = this.scope.names.has(token.text) ? ' Write "*" to multiply.' : didYouMean(token.text, CALLS.keys());
      this.fail(`unknown function ${quote(token.text)}.${hint}`, token);
    }
    const opening = this.tokens[this.position++];
    const args: Expr[] = [];
    do args.push(this.nested(() => this.conditional()));
    while (this.take(","));
    this.close(opening);
    const { arity } = FUNCTIONS[op];
    if (VARIADIC.has(op) && args.length >= arity) return args.reduce((a, b) => a.call(op, b));
    if (args.length !== arity) {
      const wanted = `${VARIADIC.has(op) ? "at least " : ""}${arity} argument${arity > 1 ? "s" : ""}`;
      this.fail(`${token.text} takes ${wanted}, not ${args.length}.`, token);
    }
    return this.scope.graph.apply(op, ...args);
  }
}
