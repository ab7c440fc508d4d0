// Slonovsky and Tesak's multistep methods for y'' = f(t, y, v), which are stable however large the damping ∂f/∂v is.
// The coefficients follow from variation of constants, with the past points interpolated and e^z replaced by P/Q.
import { quote } from "../../errors.js";
import { jacobian } from "../../formula/derivative.js";
import { symbolsOf } from "../../formula/graph.js";
import { stateSymbols, type Model } from "../../model/model.js";
import { mechanicsOf } from "../../model/structure.js";
import { whyTooLargeForJacobian } from "../jacobian.js";
import type { Family, Method } from "../method.js";
import { multistepStepper, type Scheme } from "./step.js";

// prettier-ignore
const SCHEMES: readonly (Scheme & { readonly p: readonly number[] })[] = [
  {
    p: [1, 1 / 3],
    q: [1, -2 / 3, 1 / 6],
    b: [[7 / 9, -23 / 72], [-7 / 18, 2 / 9], [1 / 9, -5 / 72]],
    c: [[23 / 12, -1 / 2], [-4 / 3, 1 / 2], [5 / 12, -1 / 6]],
  },
  {
    p: [1, 1 / 2, 1 / 12],
    q: [1, -1 / 2, 1 / 12],
    b: [[43 / 48, -55 / 288], [-35 / 48, 59 / 288], [7 / 16, -37 / 288], [-5 / 48, 1 / 32]],
    c: [[55 / 24, -1 / 4], [-59 / 24, 1 / 2], [37 / 24, -1 / 3], [-3 / 8, 1 / 12]],
  },
];

function whyNotSecondOrder(model: Model): string | undefined {
  if (model.kind === "first-order")
    return "the model is given as first-order equations, not as coordinates with accelerations";
  const { degrees, velocity } = mechanicsOf(model);
  const inverseMass = jacobian(velocity, stateSymbols(model).slice(degrees)).flatMap((row) => [...row.values()]);
  const [inVelocity, inMass] = [symbolsOf(velocity), symbolsOf(inverseMass)];
  const culprit = ["t", ...model.states].find((name, i) => (i <= degrees ? inVelocity : inMass).has(name));
  return culprit && `the velocities are not constant multiples of the momenta, because of ${quote(culprit)}`;
}

/** `starter` is an L-stable one-step method of order 3 or more. */
export function multistep(starter: Method): Family {
  const methods = SCHEMES.map((scheme): Method => ({
    name: `slonovsky-tesak-${scheme.b.length}`,
    family: "multistep",
    credit: "Slonovsky and Tesak",
    order: scheme.b.length,
    evaluations: 1,
    stiff: true,
    multistep: true,
    fits: "second order, stiff in its damping",
    misfit: (model) => whyNotSecondOrder(model) ?? whyTooLargeForJacobian(model),
    amplification: (z) => z.polynomial(scheme.p).div(z.polynomial(scheme.q)),
    stabilityNote:
      "Here z = h·∂f/∂v for y'' = f(t, y, v): the method is stable for stiff damping, not for stiff springs.",
    stepper: (system) => multistepStepper(system, scheme, starter),
  }));
  return { methods };
}
