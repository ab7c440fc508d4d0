import * as v from "valibot";
import { atLeast, finite, formula, isList, isString, list, name, named, object, oneOf, text } from "./validate.js";

const component = v.optional(finite, 0);

export const bodySchema = object({
  name: text,
  mass: atLeast(0),
  x: component,
  y: component,
  z: component,
  vx: component,
  vy: component,
  vz: component,
});

export const modelSchema = object({
  parameters: v.optional(named(formula), {}),
  definitions: v.optional(named(formula), {}),
  equations: v.optional(named(formula)),
  coordinates: v.optional(named(name)),
  accelerations: v.optional(named(formula)),
  hamiltonian: v.optional(formula),
  bodies: v.optional(oneOf("a CSV file or a list of bodies", [isString, text], [isList, list(bodySchema)])),
});

export type CheckedBody = v.InferOutput<typeof bodySchema>;
export type CheckedModel = v.InferOutput<typeof modelSchema>;
