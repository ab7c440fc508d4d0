// A Plummer sphere, drawn as Aarseth, Hénon and Wielen (1974) describe.
import { GIVEN } from "./system.js";

/** With mass 1 and G = 1, this scale radius makes the energy −1/4: Hénon's units. */
export const HENON_RADIUS = (3 * Math.PI) / 16;
/** The model has no edge. Leaving out the last of its mass keeps every body within 39 scale radii. */
const MASS_DRAWN = 0.999;

/** Fills `bodies` with a sphere whose mass, scale radius and G are 1, and whose centre rests at the origin. */
export function drawPlummerSphere(bodies: Float64Array, random: () => number): void {
  const count = bodies.length / GIVEN;
  const pointAnywhere = (at: number, length: number): void => {
    const [height, angle] = [2 * random() - 1, 2 * Math.PI * random()];
    const across = length * Math.sqrt(1 - height * height);
    bodies.set([across * Math.cos(angle), across * Math.sin(angle), length * height], at);
  };
  for (let at = 0; at < bodies.length; at += GIVEN) {
    const radius = 1 / Math.sqrt((MASS_DRAWN * random()) ** (-2 / 3) - 1);
    // The speed, as a share q of the escape speed, has the density q²(1 − q²)^(7/2), which stays below 0.1.
    let q = random();
    while (0.1 * random() > q * q * (1 - q * q) ** 3.5) q = random();
    bodies[at] = 1 / count;
    pointAnywhere(at + 1, radius);
    pointAnywhere(at + 4, q * Math.SQRT2 * (1 + radius * radius) ** -0.25);
  }
  for (let key = 1; key < GIVEN; key++) {
    let total = 0;
    for (let at = key; at < bodies.length; at += GIVEN) total += bodies[at];
    for (let at = key; at < bodies.length; at += GIVEN) bodies[at] -= total / count;
  }
}
