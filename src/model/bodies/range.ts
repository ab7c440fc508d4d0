// The sizes of the numbers that a system of bodies meets, which its rates alone do not show.
import { evaluate } from "../../formula/evaluate.js";
import { wholeStart } from "./start.js";
import { GIVEN, PAIR, type BodySystem } from "./system.js";

/** Each with what it is. `valueOf` gives one member's parameters and named states. */
export function bodyMagnitudes(system: BodySystem, valueOf: (name: string) => number): [string, number][] {
  const start = wholeStart(system, 0, valueOf);
  const squared = (at: number, from?: number): number =>
    [0, 1, 2].reduce((total, axis) => total + (start[at + axis] - (from ? start[from + axis] : 0)) ** 2, 0);
  let [heaviest, reach, energy, spin] = [0, 0, 0, 0];
  for (let at = 0; at < start.length; at += GIVEN) {
    heaviest = Math.max(heaviest, start[at]);
    reach = Math.max(reach, squared(at + 1, 1));
    energy += start[at] * squared(at + 4);
    spin += start[at] * Math.sqrt(squared(at + 1) * squared(at + 4));
  }
  const found: [string, number][] = [];
  const pair = new Map<string, number>([
    [PAIR.squared, 4 * reach],
    ...PAIR.masses.map((name) => [name, heaviest] as const),
  ]);
  evaluate(
    system.compact ? [system.law.pull] : [],
    (name) => pair.get(name) ?? valueOf(name),
    (value) => {
      // A potential of short range may vanish across the system, and no harm is done.
      if (system.law.isGravity || Math.abs(value as number) > 1)
        found.push(["a term of the force is", value as number]);
    },
  );
  const mentions = (...names: string[]): boolean => names.some((name) => system.mentioned.has(name));
  if (mentions("energy", "kinetic", "potential")) found.push(["the energy is about", energy]);
  if (mentions("angularMomentum", "Lx", "Ly", "Lz")) found.push(["the angular momentum is about", spin]);
  if (mentions("angularMomentum") && !system.compact)
    found.push(["the square of the angular momentum is about", spin ** 2]);
  return found;
}
