// From a study's `model` table to a Model.
import { didYouMean, formatCount, quote, StudyError } from "../errors.js";
import { parseDefinitions, type NamedFormula } from "../formula/definitions.js";
import { gradient } from "../formula/derivative.js";
import { Graph, type Expr } from "../formula/graph.js";
import { parseFormula } from "../formula/parse.js";
import { LIMITS } from "../limits.js";
import type { CheckedModel } from "../study/model-schema.js";
import type { SheetReader } from "../study/table.js";
import { bodiesPart } from "./bodies/part.js";
import type { Demands } from "./bodies/system.js";
import type { Model, ModelPart } from "./model.js";

const KINDS = ["equations", "accelerations", "hamiltonian", "bodies"] as const;

export async function buildModel(
  spec: CheckedModel,
  readSheet: SheetReader,
  warnings: string[],
  demands?: Demands,
): Promise<Model> {
  const graph = new Graph();
  checkKind(spec);
  const part = spec.bodies ? await bodiesPart(spec, graph, readSheet, warnings, demands) : formulaPart(spec, graph);
  checkSize(part);

  const declared = new Map<string, string>();
  const declare = (name: string, path: string): void => {
    const earlier = declared.get(name);
    if (earlier) throw new StudyError(`the name ${quote(name)} is already used by ${earlier}. Rename one.`, { path });
    declared.set(name, path);
  };
  for (const [name, path] of part.states) declare(name, path);
  const parameters = [...new Set([...(part.parameters ?? []), ...spec.parameters.keys()])];
  for (const name of parameters) declare(name, `model.parameters.${name}`);
  const symbols = new Map(["t", ...declared.keys()].map((name) => [name, graph.symbol(name)]));

  const formulas = new Map<string, NamedFormula>();
  for (const [name, formula] of spec.definitions) {
    declare(name, `model.definitions.${name}`);
    if (!part.consumed?.has(name)) formulas.set(name, { formula, path: `model.definitions.${name}` });
  }
  // The user's own `energy` comes first; the Hamiltonian then goes by a key that no formula can spell.
  const energyKey = declared.has("energy") ? " energy" : "energy";
  if (part.energy) formulas.set(energyKey, part.energy);
  for (const [name, value] of part.quantities ?? []) if (!declared.has(name)) symbols.set(name, value);
  const names = parseDefinitions(formulas, { graph, names: symbols });
  const rates = part.rates(names, names.get(energyKey));
  names.delete(" energy");

  const defaults = new Map([...(part.defaults ?? [])].map(([name, value]) => [name, graph.number(value)]));
  const isParameter = new Set(parameters);
  const refuse = (name: string): string | undefined =>
    names.has(name) && !isParameter.has(name)
      ? `a default may use other parameters, but not ${quote(name)}.`
      : undefined;
  const defaultFormulas = new Map(
    [...spec.parameters].map(([name, formula]) => [name, { formula, path: `model.parameters.${name}` }]),
  );
  // Parsed together only to find cycles: each default keeps its symbols, so that it follows a scanned parameter.
  parseDefinitions(defaultFormulas, { graph, names, refuse });
  for (const [name, { formula, path }] of defaultFormulas)
    defaults.set(name, parseFormula(formula, path, { graph, names }));

  const states = part.states.map(([name]) => name);
  const { kind, outputs = states, derivations, bodies } = part;
  const initials = part.initials?.filter((name) => !isParameter.has(name));
  return { kind, graph, names, states, outputs, parameters, defaults, rates, initials, derivations, bodies };
}

function checkKind(spec: CheckedModel): void {
  const given = KINDS.filter((key) => spec[key] !== undefined);
  if (given.length !== 1) {
    const found = given.length > 0 ? `, not ${given.join(" and ")}` : "";
    throw new StudyError(`give exactly one of ${KINDS.join(", ")}${found}.`, { path: "model" });
  }
  if (spec.pairPotential !== undefined && given[0] !== "bodies")
    throw new StudyError(`this key goes with bodies, not with ${given[0]}.`, { path: "model.pairPotential" });
  const needsCoordinates = given[0] === "accelerations" || given[0] === "hamiltonian";
  if (needsCoordinates === (spec.coordinates !== undefined)) return;
  const reason = needsCoordinates
    ? `this key is required with ${given[0]}. Write, for example, coordinates = { x = "px" }.`
    : `this key goes with accelerations or hamiltonian, not with ${given[0]}.`;
  throw new StudyError(reason, { path: "model.coordinates" });
}

function checkSize({ states, bodies }: ModelPart): void {
  if (states.length === 0 && !bodies) throw new StudyError("the model has no states.", { path: "model" });
  if (states.length <= LIMITS.states) return;
  const reason = `the model has ${formatCount(states.length)} states; the limit is ${formatCount(LIMITS.states)}.`;
  throw new StudyError(`${reason} Use a coarser model.`, { path: "model" });
}

function formulaPart({ equations, coordinates, accelerations, hamiltonian }: CheckedModel, graph: Graph): ModelPart {
  if (equations) {
    return {
      kind: "first-order",
      states: [...equations.keys()].map((name) => [name, `model.equations.${name}`]),
      rates: (names) =>
        [...equations].map(([name, rate]) => parseFormula(rate, `model.equations.${name}`, { graph, names })),
    };
  }
  const pairs = [...(coordinates ?? [])];
  const states = [0, 1].flatMap((side) => pairs.map((pair) => [pair[side], `model.coordinates.${pair[0]}`] as const));
  const [q, p] = [0, 1].map((side) => pairs.map((pair) => graph.symbol(pair[side])));
  if (hamiltonian !== undefined) {
    const rates: ModelPart["rates"] = (_, energy) => [
      ...gradient(energy as Expr, p),
      ...gradient(energy as Expr, q).map((slope) => slope.neg()),
    ];
    return { kind: "hamiltonian", states, energy: { formula: hamiltonian, path: "model.hamiltonian" }, rates };
  }
  const path = "model.accelerations";
  for (const name of accelerations?.keys() ?? []) {
    if (coordinates?.has(name)) continue;
    throw new StudyError(`${quote(name)} is not a coordinate.${didYouMean(name, coordinates?.keys() ?? [])}`, { path });
  }
  const acceleration = (name: string, names: ReadonlyMap<string, Expr>): Expr => {
    const formula = accelerations?.get(name);
    if (formula === undefined) throw new StudyError(`the coordinate ${quote(name)} has no acceleration.`, { path });
    return parseFormula(formula, `${path}.${name}`, { graph, names });
  };
  return {
    kind: "second-order",
    states,
    rates: (names) => [...p, ...pairs.map(([name]) => acceleration(name, names))],
  };
}
