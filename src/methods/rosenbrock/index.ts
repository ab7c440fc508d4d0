// Rosenbrock methods of the Rodas family: one factorisation a step, and no iteration. A new one is an entry in tableaus.json.
import { whyTooLargeForJacobian } from "../jacobian.js";
import type { Family, Method } from "../method.js";
import type { RationalFunction } from "../rational-function.js";
import { rosenbrockStepper, weightsOf, type RosenbrockTableau } from "./step.js";
import tableaus from "./tableaus.json" with { type: "json" };

function amplification(tableau: RosenbrockTableau, z: RationalFunction): RationalFunction {
  const stages: RationalFunction[] = [];
  const combine = (weights: readonly number[]): RationalFunction =>
    weights.reduce((total, weight, j) => total.add(stages[j].mul(weight)), z.of(0));
  const matrix = z.of(1).div(tableau.gamma).sub(z);
  tableau.a.forEach((row, i) => stages.push(combine(row).add(1).mul(z).add(combine(tableau.c[i])).div(matrix)));
  return combine(weightsOf(tableau)).add(1);
}

export const rosenbrock: Family = {
  methods: tableaus.map(({ name, order, credit, ...tableau }): Method => ({
    name,
    order,
    credit,
    family: "Rosenbrock",
    errorOrder: order,
    evaluations: tableau.a.length,
    stiff: true,
    fits: "any",
    misfit: whyTooLargeForJacobian,
    amplification: (z) => amplification(tableau, z),
    stepper: (system) => rosenbrockStepper(system, tableau),
  })),
};
