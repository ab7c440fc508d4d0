// Point masses under gravity, written out as formulas.
import { quote, StudyError } from "../errors.js";
import type { Expr, Graph } from "../formula/graph.js";
import { isName } from "../formula/tokens.js";
import { bodySchema, type CheckedBody } from "../study/model-schema.js";
import { matchHeaders, type SheetReader } from "../study/table.js";
import { validate } from "../study/validate.js";
import type { ModelPart } from "./model.js";

const POSITION = ["x", "y", "z"] as const;
const VELOCITY = ["vx", "vy", "vz"] as const;
const MOST_BODIES = 128;

export async function loadBodies(
  source: string | CheckedBody[],
  readSheet: SheetReader,
  warnings: string[],
): Promise<CheckedBody[]> {
  if (typeof source !== "string") return source;
  const keys = Object.keys(bodySchema.entries);
  const sheet = await readSheet(source, keys);
  warnings.push(...sheet.warnings);
  const matched = matchHeaders(sheet.headers, keys, source, warnings);
  // A flat system may leave out z and vz. Any other gap is more likely a misspelt header.
  const missing = keys.find(
    (key) => !matched.has(key) && (!key.endsWith("z") || matched.has("z") || matched.has("vz")),
  );
  if (missing)
    throw new StudyError(`there is no column ${quote(missing)}. Bodies need ${keys.join(", ")}.`, { path: source });
  const columns = [...matched].map(([key, at]) => [key, key === "name" ? sheet.texts(at) : sheet.numbers(at)] as const);
  return Array.from(columns[0][1] as ArrayLike<unknown>, (_, row) =>
    validate(
      bodySchema,
      Object.fromEntries(columns.map(([key, values]) => [key, values[row]])),
      `${source}: body ${row + 1}`,
    ),
  );
}

export function bodiesPart(bodies: readonly CheckedBody[], graph: Graph): ModelPart {
  const path = "model.bodies";
  if (bodies.length > MOST_BODIES)
    throw new StudyError(`there are ${bodies.length} bodies; the limit is ${MOST_BODIES}.`, { path });
  const seen = new Set<string>();
  for (const { name } of bodies) {
    if (!isName(name))
      throw new StudyError(`${quote(name)} is not a name. Use letters, digits and "_", and start with a letter.`, {
        path,
      });
    if (seen.has(name)) throw new StudyError(`two bodies are named ${quote(name)}.`, { path });
    seen.add(name);
  }
  const namesOf = (keys: readonly string[]): string[] =>
    bodies.flatMap(({ name }) => keys.map((key) => `${name}_${key}`));
  const vectors = (keys: readonly string[]): Expr[][] =>
    bodies.map(({ name }) => keys.map((key) => graph.symbol(`${name}_${key}`)));
  const [position, velocity, mass] = [vectors(POSITION), vectors(VELOCITY), vectors(["mass"]).flat()];
  const [G, softening] = [graph.symbol("G"), graph.symbol("softening")];
  const squared = (vector: Expr[]): Expr => graph.sum(vector.map((component) => component.square()));

  const acceleration = bodies.map(() => POSITION.map(() => graph.number(0)));
  let energy = graph.sum(velocity.map((v, i) => mass[i].mul(0.5).mul(squared(v))));
  for (let i = 0; i < bodies.length; i++) {
    for (let j = i + 1; j < bodies.length; j++) {
      const gap = position[j].map((component, axis) => component.sub(position[i][axis]));
      const distanceSquared = squared(gap).add(softening.square());
      const distance = distanceSquared.call("sqrt");
      const strength = distanceSquared.mul(distance).under(1);
      gap.forEach((component, axis) => {
        acceleration[i][axis] = acceleration[i][axis].add(G.mul(mass[j]).mul(strength).mul(component));
        acceleration[j][axis] = acceleration[j][axis].sub(G.mul(mass[i]).mul(strength).mul(component));
      });
      energy = energy.sub(G.mul(mass[i]).mul(mass[j]).div(distance));
    }
  }
  const keys = [...POSITION, ...VELOCITY, "mass"] as const;
  const given = bodies.flatMap((body) => keys.map((key) => [`${body.name}_${key}`, body[key]] as const));
  return {
    kind: "bodies",
    states: [...namesOf(POSITION), ...namesOf(VELOCITY)].map((name) => [name, path]),
    outputs: namesOf([...POSITION, ...VELOCITY]),
    parameters: ["G", "softening", ...namesOf(["mass"])],
    defaults: new Map([["G", 1], ["softening", 0], ...given]),
    energy,
    rates: () => [...velocity.flat(), ...acceleration.flat()],
  };
}
