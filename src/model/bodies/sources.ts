// The entries of `model.bodies`: files, bodies, groups and spheres.
import { quote, StudyError } from "../../errors.js";
import { draws, spacing } from "../../study/ensemble.js";
import {
  COMPONENTS,
  ELEMENTS,
  type CheckedGroup,
  type CheckedSphere,
  type CheckedSpread,
} from "../../study/model-schema.js";
import { randomStream } from "../../study/random.js";
import { matchHeaders, withoutUnit, type SheetReader } from "../../study/table.js";
import { constantOf } from "../../study/validate.js";
import { drawPlummerSphere, HENON_RADIUS } from "./plummer.js";
import { GIVEN } from "./system.js";

export interface BodySource {
  readonly path: string;
  readonly names: readonly string[];
  readonly orbiting?: boolean;
  readonly primary?: string;
  readonly drawn?: boolean;
  /** Writes its part of `Roster.given`. */
  fill(values: Float64Array, sample: number, G: number): void;
}

const ANGLES: readonly string[] = ELEMENTS.slice(2);

const numbered = (stem: string, count: number): string[] => Array.from({ length: count }, (_, i) => stem + (i + 1));

export async function fileSource(path: string, readSheet: SheetReader, warnings: string[]): Promise<BodySource> {
  const sheet = await readSheet(path, ["name", "mass", ...COMPONENTS, ...ELEMENTS]);
  warnings.push(...sheet.warnings);
  const has = (key: string): boolean => sheet.headers.some((header) => withoutUnit(header).toLowerCase() === key);
  const orbiting = has("a") && !has("x");
  const keys = ["mass", ...(orbiting ? ELEMENTS : COMPONENTS)];
  const matched = matchHeaders(sheet.headers, ["name", ...keys], path, warnings);
  // A flat system may leave out z and vz. Any other gap in a state is more likely a misspelt header.
  const isFlat = !matched.has("z") && !matched.has("vz");
  const needed = orbiting ? ["mass", "a"] : keys.filter((key) => !(isFlat && key.endsWith("z")));
  const missing = needed.find((key) => !matched.has(key));
  if (missing) {
    const wanted = `name, mass, and either ${COMPONENTS.join(", ")} or ${ELEMENTS.join(", ")}`;
    throw new StudyError(`there is no column ${quote(missing)}. Bodies need ${wanted}.`, { path });
  }
  const columns = keys.map((key) => {
    const at = matched.get(key);
    if (at === undefined) return undefined;
    const values = sheet.numbers(at);
    if (!ANGLES.includes(key)) return values;
    if (/deg|°/i.test(sheet.headers[at])) return values.map((angle) => (angle * Math.PI) / 180);
    if (key !== "M" && values.some((angle) => Math.abs(angle) > 2.001 * Math.PI))
      warnings.push(
        `${path}: the column ${quote(key)} passes 2π, but is read as radians. For degrees, name it "${key} (deg)".`,
      );
    return values;
  });
  const count = columns[0]?.length as number;
  if (count === 0) throw new StudyError("the file has no bodies.", { path });
  return {
    path,
    orbiting,
    names: matched.has("name") ? sheet.texts(matched.get("name") as number) : numbered("body", count),
    fill: (values) =>
      columns.forEach((column, key) => column?.forEach((value, i) => (values[i * GIVEN + key] = value))),
  };
}

export function groupSource(group: CheckedGroup, path: string, seed: number): BodySource {
  const [component, element] = [COMPONENTS, ELEMENTS].map((keys) => keys.find((key) => group[key] !== undefined));
  if (component && element)
    throw new StudyError(`give a position and a velocity, or orbital elements, but not ${component} and ${element}.`, {
      path,
    });
  if (element && group.a === undefined) throw new StudyError("orbital elements need the semi-major axis, a.", { path });
  const { name, count = 1, primary } = group;
  const keys = ["mass", ...(element ? ELEMENTS : COMPONENTS)] as const;
  const reader = (key: string, value: CheckedSpread): ((index: number) => number) => {
    const place = `${path}.${key}`;
    if (typeof value !== "object") {
      const constant = constantOf(value, place);
      return () => constant;
    }
    if (!("from" in value)) return draws(value, randomStream(seed, `${name} ${key}`), place);
    const point = spacing(constantOf(value.from, place), constantOf(value.to, place), count, "linear", place);
    return (index) => point(index % count);
  };
  const readers = keys.map((key) => reader(key, group[key] ?? 0));
  return {
    path,
    primary,
    names: group.count === undefined ? [name] : numbered(name, count),
    orbiting: element !== undefined,
    drawn: keys.some((key) => typeof group[key] === "object" && !("from" in group[key])),
    fill(values, sample) {
      readers.forEach((read, key) => {
        for (let i = 0; i < count; i++) values[i * GIVEN + key] = read(sample * count + i);
      });
    },
  };
}

export function sphereSource(sphere: CheckedSphere, path: string, seed: number): BodySource {
  const [mass, radius] = Object.entries({ mass: sphere.mass ?? 1, radius: sphere.radius ?? HENON_RADIUS }).map(
    ([key, given]) => {
      const value = constantOf(given, `${path}.${key}`);
      if (value > 0) return value;
      throw new StudyError(`this must be positive, but it is ${value}.`, { path: `${path}.${key}` });
    },
  );
  const centre = [0, ...COMPONENTS.map((key) => constantOf(sphere[key] ?? 0, `${path}.${key}`))];
  return {
    path,
    names: numbered(sphere.name, sphere.plummer),
    drawn: true,
    fill(values, sample, G) {
      const stream = randomStream(seed, `${sphere.name} ${sample}`);
      let index = 0;
      drawPlummerSphere(values, () => stream.uniform(index++));
      const speed = Math.sqrt((G * mass) / radius);
      const units = [mass, radius, radius, radius, speed, speed, speed];
      for (let at = 0; at < values.length; at++) values[at] = centre[at % GIVEN] + units[at % GIVEN] * values[at];
    },
  };
}
