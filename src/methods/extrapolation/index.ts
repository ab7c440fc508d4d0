// Bader and Deuflhard's semi-implicit midpoint rule, extrapolated to a substep of 0.
import { whyTooLargeForJacobian } from "../jacobian.js";
import type { Family } from "../method.js";
import type { RationalFunction } from "../rational-function.js";
import { extrapolationStepper, FIXED_ROWS, SUBSTEPS, WORK } from "./step.js";

/** What n substeps and the smoothing one make of y' = λy. */
function midpointAmplification(z: RationalFunction, n: number): RationalFunction {
  const [forward, backward] = [z.polynomial([1, 1 / n]), z.polynomial([1, -1 / n])];
  let result = z.of(1).div(backward.mul(backward));
  for (let pair = 1; pair < n / 2; pair++) result = result.mul(forward).div(backward);
  return result;
}

/** The value at a substep of 0 of the polynomial in its square. */
function amplification(z: RationalFunction): RationalFunction {
  const counts = SUBSTEPS.slice(0, FIXED_ROWS);
  const weighted = (n: number): RationalFunction =>
    counts.reduce((term, m) => (m === n ? term : term.mul(n * n).div(n * n - m * m)), midpointAmplification(z, n));
  return counts.map(weighted).reduce((total, term) => total.add(term));
}

export const extrapolation: Family = {
  methods: [
    {
      name: "bader-deuflhard",
      family: "extrapolation",
      credit: "Bader and Deuflhard 1983",
      order: 2 * FIXED_ROWS - 1,
      errorOrder: 2 * FIXED_ROWS - 2,
      evaluations: WORK[FIXED_ROWS],
      stiff: true,
      fits: "any",
      misfit: whyTooLargeForJacobian,
      amplification,
      stabilityNote: "R(z) is that of a fixed step. With a tolerance the order varies.",
      stepper: extrapolationStepper,
    },
  ],
};
