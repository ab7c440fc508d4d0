// The map of Wisdom and Holman (1991): half a kick by the interactions, Kepler orbits in Jacobi coordinates, half a kick.
import type { Family, Method } from "../method.js";
import { wisdomHolmanStepper } from "./step.js";

export const wisdomHolman: Method = {
  name: "wisdom-holman",
  family: "planetary",
  order: 2,
  credit: "Wisdom and Holman 1991",
  evaluations: 1,
  symplectic: true,
  fits: "bodies about a central mass",
  misfit({ bodies }) {
    if (!bodies) return "it is for bodies that orbit a central mass, given as model.bodies";
    if (!bodies.law.isGravity) return "its orbits are those of gravity, not of a pair potential";
    return bodies.massless.includes(0) ? undefined : "no body has a mass to orbit";
  },
  stepper: wisdomHolmanStepper,
};

export const planetary: Family = { methods: [wisdomHolman] };
