import type Fraction from "fraction.js";
import { quote, StudyError } from "../../errors.js";
import type { MethodSpec } from "../../study/method-types.js";
import { findMethod } from "../registry.js";
import { generateCollocation, type CollocationTableau } from "./generate.js";
import { isCollocation } from "./index.js";
import { toNumber } from "./polynomial.js";

export interface CollocationCoefficients extends CollocationTableau<number> {
  /** The same as fractions, such as "-949/720". Irrational nodes are taken to 30 digits. */
  readonly exact: CollocationTableau<string>;
}

/** The coefficients, residual constants and order of a collocation, Gauss or Radau method. */
export function collocationTableau(method: MethodSpec): CollocationCoefficients {
  const found = findMethod(method);
  if (!isCollocation(found))
    throw new StudyError(`${quote(found.name)} is not a collocation method.`, { path: "method" });
  const tableau = generateCollocation(found.collocation.nodes, found.collocation.derivatives);
  const written = <T>(write: (x: Fraction) => T): CollocationTableau<T> => ({
    ...tableau,
    nodes: tableau.nodes.map(write),
    a: tableau.a.map((level) => level.map((row) => row.map(write))),
    b: tableau.b.map((row) => row.map(write)),
    residuals: tableau.residuals.map(write),
  });
  return { ...written(toNumber), exact: written((x) => x.toFraction()) };
}
