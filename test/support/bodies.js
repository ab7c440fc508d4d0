import { randomNumbers } from "./studies.js";

export const KEYS = ["x", "y", "z", "vx", "vy", "vz"];

/** Bodies in a unit cube. The masses sum to about 1, and every body whose number `isMassless` has none. */
export function cloud(count, isMassless = () => false) {
  const random = randomNumbers(count);
  return Array.from({ length: count }, (_, i) => ({
    name: `b${i}`,
    mass: isMassless(i) ? 0 : (0.5 + random()) / count,
    ...Object.fromEntries(KEYS.map((key) => [key, random() - 0.5])),
  }));
}

/** A member's end state by body, whichever form the result has. */
export function endOf({ final, bodies }, names, member = 0) {
  return names.map(({ name }, i) =>
    Object.fromEntries(
      KEYS.map((key) => [key, bodies ? bodies.final[key][member * names.length + i] : final[`${name}_${key}`][member]]),
    ),
  );
}

export function largestGap(found, expected) {
  return found.reduce(
    (most, body, i) => Math.max(most, ...KEYS.map((key) => Math.abs(body[key] - expected[i][key]))),
    0,
  );
}

export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y, a.z - b.z);

/** Kicks and drifts with a plain double loop. `pull(r, a, b)` is a's acceleration towards b. */
export function plainSteps(
  bodies,
  { kick, drift },
  h,
  steps,
  { softening = 0, pull = (r, _, b) => b.mass / (r * r) } = {},
) {
  const state = bodies.map((body) => ({ ...body }));
  const sources = state.filter(({ mass }) => mass > 0);
  for (let step = 0; step < steps; step++) {
    kick.forEach((weight, stage) => {
      for (const a of weight === 0 ? [] : state) {
        for (const b of sources) {
          if (a === b) continue;
          const [dx, dy, dz] = [b.x - a.x, b.y - a.y, b.z - a.z];
          const r = Math.sqrt(dx * dx + dy * dy + dz * dz + softening * softening);
          const impulse = (h * weight * pull(r, a, b)) / r;
          a.vx += impulse * dx;
          a.vy += impulse * dy;
          a.vz += impulse * dz;
        }
      }
      for (const a of state) for (const axis of "xyz") a[axis] += h * drift[stage] * a[`v${axis}`];
    });
  }
  return state;
}

export const VERLET = { kick: [0.5, 0.5], drift: [1, 0] };
