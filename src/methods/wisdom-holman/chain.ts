import { GIVEN, type BodySystem } from "../../model/bodies/system.js";

/**
 * The order of the Jacobi coordinates: the heaviest body, then the others from the inside out.
 * It follows from the bodies as given, so all members share it.
 */
export function jacobiChain(system: BodySystem): number[] {
  const { names, orbiting, primaries, massless } = system;
  const given = system.given(0, 1);
  const heaviest = names.reduce(
    (best, _, i) => (given[i * GIVEN] > given[best * GIVEN] ? i : best),
    Math.max(0, massless.indexOf(0)),
  );
  const offset = (i: number, axis: number): number =>
    given[i * GIVEN + axis] - (orbiting[heaviest] ? 0 : given[heaviest * GIVEN + axis]);
  const sizes = new Float64Array(names.length);
  for (let i = 0; i < names.length; i++) {
    if (i === heaviest) continue;
    sizes[i] = orbiting[i]
      ? sizes[primaries[i]] + Math.abs(given[i * GIVEN + 1])
      : Math.hypot(offset(i, 1), offset(i, 2), offset(i, 3));
  }
  sizes[heaviest] = -1;
  return names.map((_, i) => i).sort((a, b) => sizes[a] - sizes[b]);
}
