// The model of a system of bodies, of any size.
import { formatCount, quote, StudyError } from "../../errors.js";
import type { Expr, Graph } from "../../formula/graph.js";
import { LIMITS } from "../../limits.js";
import { COMPONENTS, ELEMENTS, type CheckedModel } from "../../study/model-schema.js";
import type { SheetReader } from "../../study/table.js";
import type { ModelPart } from "../model.js";
import { elementsOf } from "./elements.js";
import { squaredLength, writeOut, type BodySymbols } from "./formulas.js";
import { gravity, ownLaw } from "./pair-law.js";
import { loadRoster } from "./roster.js";
import { keysOf, namedStarts } from "./start.js";
import { EXTREMES, GIVEN, SUMS, type Aggregate, type BodySystem, type Demands, type Roster } from "./system.js";

/** Up to here formulas are the faster, since they visit each pair once and keep the bodies in registers. */
const [FORMULA_PAIRS, FORMULA_BODIES] = [66, 24];
const NO_DEMANDS: Demands = { seed: 0, kernel: "member", mentioned: new Set(), assigns: () => false };

export async function bodiesPart(
  spec: CheckedModel,
  graph: Graph,
  readSheet: SheetReader,
  warnings: string[],
  demands = NO_DEMANDS,
): Promise<ModelPart> {
  const roster = await loadRoster(
    spec.bodies as NonNullable<CheckedModel["bodies"]>,
    demands.seed,
    readSheet,
    warnings,
  );
  const { names, primaries } = roster;
  const { law, consumed = undefined } =
    spec.pairPotential === undefined ? { law: gravity(graph) } : ownLaw(spec, graph);
  const named = namedBodies(roster, demands);
  const given = roster.given(0, 1);
  const massless = new Uint8Array(names.length).map((_, i) => Number(given[i * GIVEN] === 0));
  for (const i of named) {
    if (demands.assigns(`${names[i]}_mass`) || spec.parameters.has(`${names[i]}_mass`)) massless[i] = 0;
  }
  if (!law.isGravity && massless.includes(1)) {
    const reason = `${quote(names[massless.indexOf(1)])} has no mass, so a pair potential cannot give it an acceleration.`;
    throw new StudyError(`${reason} Give it one.`, { path: "model.bodies" });
  }
  const crowded = isCrowded(massless);
  const system: BodySystem = {
    ...roster,
    massless,
    named,
    law,
    mentioned: demands.mentioned,
    crowded,
    compact: isCompact(names.length, crowded, demands),
  };

  const symbolsOfBody = (i: number): BodySymbols => ({
    mass: graph.symbol(`${names[i]}_mass`),
    state: keysOf(names[i], COMPONENTS).map((name) => graph.symbol(name)),
  });
  const bodies = named.map(symbolsOfBody);
  const written = system.compact ? undefined : writeOut(graph, bodies, massless, law);
  const aggregate = (name: Aggregate): Expr => written?.aggregates[name] ?? graph.symbol(` ${name}`);
  const quantities = new Map<string, Expr>([...SUMS, ...EXTREMES].map((name) => [name, aggregate(name)]));
  quantities.set("energy", aggregate("kinetic").add(aggregate("potential")));
  quantities.set("angularMomentum", squaredLength((["Lx", "Ly", "Lz"] as const).map(aggregate)).call("sqrt"));
  for (const i of named) {
    const elements = keysOf(names[i], ELEMENTS);
    if (i === 0 || (i >= FORMULA_BODIES && !elements.some((name) => demands.mentioned.has(name)))) continue;
    const [body, primary] = [i, primaries[i]].map(symbolsOfBody);
    const relative = body.state.map((value, c) => value.sub(primary.state[c]));
    elementsOf(graph.symbol("G").mul(primary.mass.add(body.mass)), relative).forEach((value, n) =>
      quantities.set(elements[n], value),
    );
  }

  const namesOf = (keys: readonly string[]): string[] => named.flatMap((i) => keysOf(names[i], keys));
  const setsElement = (name: string): boolean => demands.assigns(name) && !spec.parameters.has(name);
  const { defaults, initials, derivations } = namedStarts(graph, system, setsElement);
  return {
    kind: "bodies",
    states: [...namesOf(COMPONENTS.slice(0, 3)), ...namesOf(COMPONENTS.slice(3))].map((name) => [name, "model.bodies"]),
    outputs: namesOf(COMPONENTS),
    parameters: ["G", "softening", ...namesOf(["mass"])],
    defaults: defaults.set("G", 1).set("softening", 0),
    initials,
    derivations,
    quantities,
    consumed,
    bodies: system,
    rates: () => (written ? [...bodies.flatMap(({ state }) => state.slice(3)), ...written.accelerations] : []),
  };
}

/** All bodies of a small system. Of a large one, those that the study mentions, and their primaries. */
function namedBodies({ names, primaries }: Roster, { mentioned }: Demands): number[] {
  if (names.length <= LIMITS.namedBodies) return names.map((_, i) => i);
  const stems = new Set([...mentioned].map((name) => name.slice(0, Math.max(0, name.lastIndexOf("_")))));
  stems.delete("");
  const named = new Set<number>();
  names.forEach((name, i) => stems.has(name) && named.add(i));
  for (const i of named) named.add(primaries[i]);
  return [...named].sort((a, b) => a - b);
}

function isCrowded(massless: Uint8Array): boolean {
  const count = massless.length;
  const massive = massless.filter((flag) => !flag).length;
  return count > FORMULA_BODIES || (massive * (massive - 1)) / 2 + massive * (count - massive) > FORMULA_PAIRS;
}

function isCompact(count: number, crowded: boolean, { kernel, needsFormulas }: Demands): boolean {
  const tooMany = count > LIMITS.namedBodies;
  const sizes = `at most ${LIMITS.namedBodies} bodies, and there are ${formatCount(count)}`;
  if (kernel === "member" && tooMany)
    throw new StudyError(`"member" holds ${sizes}. Leave this key out.`, { path: "kernel" });
  if (needsFormulas) {
    const { what, remedy, path } = needsFormulas;
    if (tooMany) throw new StudyError(`${what} can serve ${sizes}. ${remedy}`, { path });
    if (kernel === "workgroup" || kernel === "tiled")
      throw new StudyError(`${what} needs the "member" kernel, not ${quote(kernel)}. ${remedy}`, { path });
    return false;
  }
  return kernel === "auto" ? crowded : kernel !== "member";
}
