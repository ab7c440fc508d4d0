import { StudyError } from "../errors.js";
import type { Expr } from "./graph.js";
import { namesIn, parseFormula, type Scope } from "./parse.js";

export interface NamedFormula {
  readonly formula: string | number;
  readonly path: string;
}

/** Parses formulas that may use each other in any order. Returns the scope's names with theirs added. */
export function parseDefinitions(formulas: ReadonlyMap<string, NamedFormula>, scope: Scope): Map<string, Expr> {
  const names = new Map(scope.names);
  // Those not yet parsed are known by name, so that a misspelling can be matched to them.
  for (const name of formulas.keys()) names.set(name, scope.graph.symbol(name));
  const parsed = new Set<string>();
  const open = new Map<string, string[]>();
  const stack: string[] = [];
  const enter = (name: string): void => {
    const { formula, path } = formulas.get(name) as NamedFormula;
    if (open.has(name)) {
      const cycle = [...stack.slice(stack.indexOf(name)), name].join(" -> ");
      throw new StudyError(`circular definition: ${cycle}. Give one of these a value that needs no other.`, { path });
    }
    open.set(name, namesIn(formula, path));
    stack.push(name);
  };
  for (const root of formulas.keys()) {
    if (!parsed.has(root)) enter(root);
    while (stack.length > 0) {
      const name = stack[stack.length - 1];
      const needed = open.get(name)?.pop();
      if (needed === undefined) {
        const { formula, path } = formulas.get(name) as NamedFormula;
        names.set(name, parseFormula(formula, path, { ...scope, names }));
        parsed.add(name);
        stack.pop();
      } else if (formulas.has(needed) && !parsed.has(needed)) enter(needed);
    }
  }
  return names;
}
