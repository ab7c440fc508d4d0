// Each method's stability function R(z), exactly.
import { isCollocation, type CollocationMethod } from "../../methods/collocation/index.js";
import { derivative, times, type IntegerPolynomial } from "../../methods/integer-polynomial.js";
import type { Method } from "../../methods/method.js";
import { RationalFunction } from "../../methods/rational-function.js";
import { isRungeKutta } from "../../methods/runge-kutta/index.js";
import type { Tableau } from "../../methods/runge-kutta/step.js";

function explicit({ a, b }: Tableau, z: RationalFunction): RationalFunction {
  const stages: RationalFunction[] = [];
  const after = (weights: readonly number[]): RationalFunction =>
    weights
      .reduce((total, weight, j) => total.add(stages[j].mul(weight)), z.of(0))
      .mul(z)
      .add(1);
  for (const row of a.slice(0, b.length)) stages.push(after(row));
  return after(b);
}

/**
 * On y' = λy the collocation polynomial u has u' − zu = K·M, where M vanishes derivatives + 1 times at each node.
 * So u = −K Σ_j M^(j)/z^(j+1), and R = u(1)/u(0) needs no determinant.
 */
function collocating({ nodes, derivatives }: CollocationMethod["collocation"]): RationalFunction {
  let M: IntegerPolynomial = [1n];
  for (const { s, n, d } of nodes) for (let l = 0; l <= derivatives; l++) M = times(M, [-s * n, d]);
  const [atEnd, atStart]: bigint[][] = [[], []];
  for (; M.length > 0; M = derivative(M)) {
    atEnd.unshift(M.reduce((total, term) => total + term));
    atStart.unshift(M[0]);
  }
  // A product drops the leading zeros that a node at 0 or 1 leaves.
  return new RationalFunction(times(atEnd, [1n]), times(atStart, [1n]));
}

export function amplificationOf(method: Method): RationalFunction | undefined {
  const z = new RationalFunction([0n, 1n]);
  if (method.amplification) return method.amplification(z);
  if (isRungeKutta(method)) return explicit(method.tableau, z);
  return isCollocation(method) ? collocating(method.collocation) : undefined;
}
