// Explicit Runge-Kutta methods. A new one is a tableau here, or an entry in pairs.json.
import type { Family, Method } from "../method.js";
import { dprkn6 } from "./nystrom.js";
import pairs from "./pairs.json" with { type: "json" };
import { rungeKuttaStepper, type Tableau } from "./step.js";

export interface RungeKuttaMethod extends Method {
  readonly tableau: Tableau;
}

type Entry = Tableau & Pick<Method, "name" | "order" | "errorOrder" | "credit">;

const CLASSICAL: Entry[] = [
  { name: "euler", order: 1, credit: "Euler 1768", a: [[]], b: [1] },
  { name: "heun", order: 2, credit: "Heun 1900", a: [[], [1]], b: [1 / 2, 1 / 2] },
  {
    name: "rk4",
    order: 4,
    credit: "Kutta 1901",
    a: [[], [1 / 2], [0, 1 / 2], [0, 0, 1]],
    b: [1 / 6, 1 / 3, 1 / 3, 1 / 6],
  },
];

function rungeKuttaMethod({ name, order, errorOrder, credit, ...tableau }: Entry): RungeKuttaMethod {
  const evaluations = tableau.b.length - (tableau.error ? 1 : 0);
  const stepper: Method["stepper"] = (system) => rungeKuttaStepper(system, tableau);
  return { name, order, errorOrder, credit, tableau, family: "Runge-Kutta", evaluations, fits: "any", stepper };
}

export function isRungeKutta(method: Method): method is RungeKuttaMethod {
  return "tableau" in method;
}

export const rungeKutta: Family = { methods: [...[...CLASSICAL, ...pairs].map(rungeKuttaMethod), dprkn6] };
