// Where bodies start: as defaults of the model's names, and as whole arrays.
import type { Graph, Term } from "../../formula/graph.js";
import type { Derivation } from "../../study/ensemble.js";
import { COMPONENTS, ELEMENTS } from "../../study/model-schema.js";
import { elementsOf, stateOnOrbit } from "./elements.js";
import { GIVEN, type BodySystem } from "./system.js";

export const keysOf = (body: string, keys: readonly string[]): string[] => keys.map((key) => `${body}_${key}`);

/** `setsElement` says whether the study gives a value to an element's name. */
export function namedStarts(
  graph: Graph,
  system: BodySystem,
  setsElement: (name: string) => boolean,
): { defaults: Map<string, Term>; initials: string[]; derivations: Derivation[] } {
  const { names, named, primaries, orbiting, drawn } = system;
  const values = system.given(0, 1);
  const givenNames = (i: number): string[] => keysOf(names[i], ["mass", ...(orbiting[i] ? ELEMENTS : COMPONENTS)]);
  const defaults = new Map<string, Term>(
    named.flatMap((i) => givenNames(i).map((name, key) => [name, values[i * GIVEN + key]] as const)),
  );
  const [initials, derivations]: [string[], Derivation[]] = [[], []];
  for (const i of named) {
    const [elements, primary] = [keysOf(names[i], ELEMENTS), primaries[i]];
    const masses = [primary, i].map((body) => `${names[body]}_mass`);
    if (!orbiting[i]) {
      if (i === 0 || drawn[i] || drawn[primary] || orbiting[primary] || !elements.some(setsElement)) continue;
      // Its other elements are those of the state that it was given.
      const relative = COMPONENTS.map((_, c) =>
        graph.number(values[i * GIVEN + 1 + c] - values[primary * GIVEN + 1 + c]),
      );
      const mu = graph.symbol("G").mul(graph.sum(masses.map((name) => graph.symbol(name))));
      elementsOf(mu, relative).forEach((value, n) => defaults.set(elements[n], value));
    }
    initials.push(...elements);
    derivations.push({
      names: keysOf(names[i], COMPONENTS),
      needs: ["G", ...masses, ...keysOf(names[primary], COMPONENTS), ...elements],
      compute: (given) => stateOnOrbit(given[0] * (given[1] + given[2]), given.subarray(3), given.subarray(9)),
    });
  }
  const random = named.filter((i) => drawn[i]);
  derivations.push({
    names: random.flatMap(givenNames),
    needs: ["G"],
    bySample: true,
    compute([G], sample) {
      const all = system.given(sample, G);
      return Float64Array.from(
        { length: random.length * GIVEN },
        (_, n) => all[random[Math.floor(n / GIVEN)] * GIVEN + (n % GIVEN)],
      );
    },
  });
  return { defaults, initials, derivations };
}

/** One member's mass and state for every body, seven numbers each. `valueOf` has those of the named bodies. */
export function wholeStart(system: BodySystem, sample: number, valueOf: (name: string) => number): Float64Array {
  const { names, primaries, orbiting } = system;
  const G = valueOf("G");
  const start = system.given(sample, G).slice();
  for (const i of system.named) start.set(keysOf(names[i], ["mass", ...COMPONENTS]).map(valueOf), i * GIVEN);
  const named = new Set(system.named);
  const valuesOf = (i: number): Float64Array => start.subarray(i * GIVEN + 1, (i + 1) * GIVEN);
  for (let i = 0; i < names.length; i++) {
    if (!orbiting[i] || named.has(i)) continue;
    const mu = G * (start[primaries[i] * GIVEN] + start[i * GIVEN]);
    start.set(stateOnOrbit(mu, valuesOf(primaries[i]), valuesOf(i)), i * GIVEN + 1);
  }
  return start;
}
