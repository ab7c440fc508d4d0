import * as v from "valibot";
import { LIMITS } from "../limits.js";
import {
  formula,
  hasKey,
  isList,
  isScalar,
  isString,
  isTable,
  list,
  name,
  named,
  object,
  oneOf,
  pair,
  text,
  whole,
  type Schema,
} from "./validate.js";

export const COMPONENTS = ["x", "y", "z", "vx", "vy", "vz"] as const;
export const ELEMENTS = ["a", "e", "inc", "Omega", "omega", "M"] as const;

function optionalKeys<const Key extends string, Value>(keys: readonly Key[], value: Schema<Value>) {
  const optional = v.optional(value);
  return Object.fromEntries(keys.map((key) => [key, optional])) as Record<Key, typeof optional>;
}

const spread = oneOf(
  "a number, { from, to }, { uniform } or { normal }",
  [isScalar, formula],
  [hasKey("from"), object({ from: formula, to: formula })],
  [hasKey("normal"), object({ normal: pair(formula, "[mean, standard deviation]") })],
  [hasKey("uniform"), object({ uniform: pair(formula, "[low, high]") })],
);

const bodyGroup = object({
  name: text,
  count: v.optional(whole(1, LIMITS.bodies)),
  mass: spread,
  primary: v.optional(text),
  ...optionalKeys([...COMPONENTS, ...ELEMENTS], spread),
});

const plummerSphere = object({
  plummer: whole(2, LIMITS.bodies),
  name: v.optional(text, "star"),
  ...optionalKeys(["mass", "radius", ...COMPONENTS], formula),
});

const bodyForms = [
  [isString, text],
  [hasKey("plummer"), plummerSphere],
  [isTable, bodyGroup],
] as const;
const bodyEntry = oneOf("a CSV file, a body or { plummer }", ...bodyForms);

export const modelSchema = object({
  parameters: v.optional(named(formula), {}),
  definitions: v.optional(named(formula), {}),
  equations: v.optional(named(formula)),
  coordinates: v.optional(named(name)),
  accelerations: v.optional(named(formula)),
  hamiltonian: v.optional(formula),
  bodies: v.optional(oneOf("a CSV file, a list of bodies or { plummer }", ...bodyForms, [isList, list(bodyEntry)])),
  pairPotential: v.optional(formula),
});

export type CheckedSpread = v.InferOutput<typeof spread>;
export type CheckedGroup = v.InferOutput<typeof bodyGroup>;
export type CheckedSphere = v.InferOutput<typeof plummerSphere>;
export type CheckedModel = v.InferOutput<typeof modelSchema>;
