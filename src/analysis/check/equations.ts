// Matsyuk's criterion for equations of any order, written with primes.
import * as v from "valibot";
import { quote, StudyError } from "../../errors.js";
import { parseDefinitions, type NamedFormula } from "../../formula/definitions.js";
import { Graph, symbolsOf, type Expr } from "../../formula/graph.js";
import { namesIn, parseFormula } from "../../formula/parse.js";
import { Criterion, scatter } from "../../model/variational.js";
import type { Formula, Named } from "../../study/types.js";
import { finite, flag, formula, named, object, text, validate } from "../../study/validate.js";

export interface VariationalOptions {
  readonly parameters?: Named<Formula>;
  readonly definitions?: Named<Formula>;
  /** Lets each equation be multiplied by a positive constant of its own. */
  readonly allowMasses?: boolean;
  /** The values of `t`, variables and derivatives around which to test; 0 unless given. */
  readonly near?: Named<number>;
}

export interface VariationalCheck {
  /** Whether the equations are the Euler-Lagrange equations of some Lagrangian. */
  readonly variational: boolean;
  /** The highest derivative in them. */
  readonly order: number;
  /** If they pass: the factor of each equation. */
  readonly masses?: Named<number>;
  /** If they fail: a pair for which the criterion does, and the order of the variable's derivative. */
  readonly violation?: { readonly equation: string; readonly variable: string; readonly derivative: number };
}

/** A letter that looks like a prime, so that x'' is a name, and as long as it was. */
const PRIME = "\u02b9";
/** Total derivatives grow quickly with the order. */
const HIGHEST_ORDER = 12;

const schema = object({
  equations: named(formula),
  parameters: v.optional(named(formula), {}),
  definitions: v.optional(named(formula), {}),
  allowMasses: v.optional(flag, false),
  near: v.optional(named(finite, text), {}),
});

function primed(source: Formula): string {
  return String(source).replace(/['’′″‴⁗]/g, (mark) => PRIME.repeat(2 + "″‴⁗".indexOf(mark)));
}

function asFormulas(given: ReadonlyMap<string, Formula>, key: string): [string, NamedFormula][] {
  return [...given].map(([name, source]) => [name, { formula: primed(source), path: `${key}.${name}` }]);
}

/** An equation's left side, and its right side if it has one. */
function sidesOf({ formula: source, path }: NamedFormula): NamedFormula[] {
  const sides = String(source).split(/(?<![<>=!])=(?!=)/);
  if (sides.length > 2) throw new StudyError('an equation has at most one "=".', { path });
  return sides.map((side) => ({ formula: side, path }));
}

/**
 * Tests whether equations, as written, come from a Lagrangian. Each is keyed by the variable whose variation should
 * give it: `{ x: "x'' - 2*y'", y: "y'' + 2*x'" }`. One with no "=" equals 0.
 */
export function checkVariational(equations: Named<Formula>, options: VariationalOptions = {}): VariationalCheck {
  const given = validate(schema, { ...options, equations });
  const variables = [...given.equations.keys()];
  if (variables.length === 0) throw new StudyError("there are no equations.", { path: "equations" });
  const sides = asFormulas(given.equations, "equations").map(([, equation]) => sidesOf(equation));
  const [parameters, definitions] = (["parameters", "definitions"] as const).map((key) => asFormulas(given[key], key));
  const declared = new Set(variables);
  for (const [name, { path }] of [...parameters, ...definitions]) {
    if (declared.has(name)) throw new StudyError(`the name ${quote(name)} is already used. Rename one.`, { path });
    declared.add(name);
  }

  let written = 0;
  for (const { formula: source, path } of [...sides.flat(), ...definitions.map(([, definition]) => definition)]) {
    for (const name of namesIn(source, path)) written = Math.max(written, name.split(PRIME).length - 1);
    if (written > HIGHEST_ORDER)
      throw new StudyError(`this has a derivative of order ${written}; the limit is ${HIGHEST_ORDER}.`, { path });
  }
  const graph = new Graph();
  const jets = Array.from({ length: 2 * written + 1 }, (_, n) =>
    variables.map((name) => graph.symbol(name + PRIME.repeat(n))),
  );
  const constants = parseDefinitions(new Map(parameters), { graph, names: new Map() });
  const symbols = [graph.symbol("t"), ...jets.flat()].map((symbol): [string, Expr] => [symbol.name as string, symbol]);
  const names = parseDefinitions(new Map(definitions), { graph, names: new Map([...constants, ...symbols]) });
  const residuals = sides.map((pair) =>
    pair.map((side) => parseFormula(side.formula, side.path, { graph, names })).reduce((a, b) => a.sub(b)),
  );
  const used = symbolsOf(residuals);
  const order = Math.max(
    0,
    jets.findLastIndex((level) => level.some((symbol) => used.has(symbol.name as string))),
  );

  const near = new Map([...given.near].map(([name, value]) => [primed(name), value]));
  const stranger = [...near.keys()].find((name) => names.get(name)?.name !== name);
  if (stranger !== undefined)
    throw new StudyError(`${quote(stranger)} is not t, a variable or one of its derivatives.`, { path: "near" });
  const criterion = new Criterion(residuals, jets, order);
  const { masses, violation } = criterion.test(
    (index) => (name) => scatter(name, near.get(name) ?? 0, index),
    given.allowMasses,
  );
  if (masses) return { variational: true, order, masses: Object.fromEntries(variables.map((x, i) => [x, masses[i]])) };
  if (!violation)
    throw new StudyError('they are finite at no point that was tried. Give a point as "near".', { path: "equations" });
  const [equation, variable] = [variables[violation.equation], variables[violation.variable]];
  return { variational: false, order, violation: { ...violation, equation, variable } };
}
