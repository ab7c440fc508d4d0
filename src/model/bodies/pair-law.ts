// The force within a pair, written once for every kernel.
import { quote, StudyError } from "../../errors.js";
import { parseDefinitions, type NamedFormula } from "../../formula/definitions.js";
import { gradient } from "../../formula/derivative.js";
import { evaluate } from "../../formula/evaluate.js";
import { substitute, symbolsOf, type Expr, type Graph } from "../../formula/graph.js";
import { namesIn } from "../../formula/parse.js";
import type { CheckedModel } from "../../study/model-schema.js";
import { randomStream } from "../../study/random.js";
import { PAIR, type PairLaw } from "./system.js";

const PATH = "model.pairPotential";
const LOCALS = new Map([
  ["r", " distance"],
  ["m1", PAIR.masses[0]],
  ["m2", PAIR.masses[1]],
]);

const softenedSquare = (graph: Graph): Expr => graph.symbol(PAIR.squared).add(graph.symbol("softening").square());

export function gravity(graph: Graph): PairLaw {
  const squared = softenedSquare(graph);
  const strength = graph.symbol("G").mul(graph.symbol(PAIR.masses[1]));
  // The root and the division do not wait for each other. No term is a cube, which in SI units would leave the range of f32.
  const inverseSquare = squared.under(1);
  const inverse = squared.call("sqrt").mul(inverseSquare);
  return { pull: strength.mul(inverseSquare).mul(inverse), potential: strength.mul(inverse).neg(), isGravity: true };
}

/** The user's law, and the definitions that mean something only within it. */
export function ownLaw(spec: CheckedModel, graph: Graph): { law: PairLaw; consumed: Set<string> } {
  const formulas = new Map<string, NamedFormula>([[PATH, { formula: spec.pairPotential as string, path: PATH }]]);
  for (const { formula, path } of formulas.values()) {
    for (const name of namesIn(formula, path)) {
      const definition = spec.definitions.get(name);
      if (LOCALS.has(name) && (definition !== undefined || spec.parameters.has(name))) {
        const reason = `here r is a pair's distance and m1 and m2 are its masses, but the model has its own ${quote(name)}. Rename that.`;
        throw new StudyError(reason, { path });
      }
      if (definition !== undefined) formulas.set(name, { formula: definition, path: `model.definitions.${name}` });
    }
  }
  const parameters = ["G", "softening", ...spec.parameters.keys()].map((name) => [name, name] as const);
  const names = parseDefinitions(formulas, {
    graph,
    names: new Map([...parameters, ...LOCALS].map(([name, symbol]) => [name, graph.symbol(symbol)])),
    refuse: (name) => (name === "t" ? "a pair potential cannot depend on time." : undefined),
  });
  const isLocal = (name: string): boolean => {
    const symbols = symbolsOf([names.get(name) as Expr]);
    return [...LOCALS.values()].some((symbol) => symbols.has(symbol));
  };
  const [energy, r] = [names.get(PATH) as Expr, names.get("r") as Expr];
  checkSymmetry(energy);
  const perMass = graph.symbol(PAIR.masses[0]).under(1);
  const [pull, potential] = substitute(
    [gradient(energy, [r])[0].div(r).mul(perMass), energy.mul(perMass)],
    new Map([[r.name as string, softenedSquare(graph).call("sqrt")]]),
  );
  return { law: { pull, potential, isGravity: false }, consumed: new Set([...formulas.keys()].filter(isLocal)) };
}

/** Otherwise the forces would depend on the order of the bodies, and momentum would not be kept. */
function checkSymmetry(energy: Expr): void {
  const points = (name: string): Float64Array => {
    const stream = randomStream(0, name);
    return Float64Array.from({ length: 16 }, (_, i) => 0.5 + stream.uniform(i));
  };
  const [first, second] = PAIR.masses;
  const [plain] = evaluate([energy], points);
  const [swapped] = evaluate([energy], (name) => points(name === first ? second : name === second ? first : name));
  if (typeof plain === "number" || typeof swapped === "number") return;
  if (plain.some((value, i) => Math.abs(value - swapped[i]) > 1e-9 * Math.abs(value)))
    throw new StudyError("the energy of a pair must stay the same when m1 and m2 change places.", { path: PATH });
}
