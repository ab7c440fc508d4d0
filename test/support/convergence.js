import { solve } from "../../src/node.js";
import { CPU, finalError } from "./studies.js";

/** The order that the error at the end shows when `steps` are doubled this many times. */
export async function measuredOrder(study, expected, steps, doublings = 1) {
  const span = Math.abs(study.time[1] - study.time[0]);
  const error = async (count) => finalError(await solve({ ...CPU, ...study, step: span / count }), expected);
  return Math.log2((await error(steps)) / (await error(steps * 2 ** doublings))) / doublings;
}

/** The end state of the first member, far more accurately than the methods under test reach. */
export async function referenceEnd(study, method = "dop853") {
  const { final } = await solve({ ...study, ...CPU, method, step: undefined, tolerance: 1e-13 });
  return Object.fromEntries(Object.entries(final).map(([name, values]) => [name, values[0]]));
}

export const vanDerPol = (mu, x = 2, v = 0) => ({
  model: { coordinates: { x: "v" }, accelerations: { x: "mu*(1 - x^2)*v - x" }, parameters: { mu: 1 } },
  ensemble: { x, v, mu },
});

/** A coupled linear system with the eigenvalues −1 and −1000. */
export const coupledStiff = {
  model: { equations: { u: "998*u + 1998*w", w: "-999*u - 1999*w" } },
  ensemble: { u: 1, w: 1 },
  time: [0, 1],
};
export const COUPLED_STIFF_END = { u: 4 / Math.E, w: -2 / Math.E };
