// The JSON Schema of a study. It is made from the schemas that check studies, so it cannot fall behind them.
import { toJsonSchema, type JsonSchema } from "@valibot/to-json-schema";
import { OBSERVABLE_KINDS } from "../driver/observers/registry.js";
import { CUSTOM_METHODS, METHODS } from "../methods/registry.js";
import { studySchema } from "../study/schema.js";
import { FORMS, formula, isList, object, type Schema } from "../study/validate.js";
import { DESCRIPTIONS } from "./key-descriptions.js";

function convert(schema: Schema): JsonSchema {
  const { $schema: _, ...converted } = toJsonSchema(schema, {
    typeMode: "input",
    // What JSON Schema cannot say, such as whether a formula parses, is left to the run.
    errorMode: "ignore",
    overrideSchema({ valibotSchema }) {
      const forms = FORMS.get(valibotSchema);
      if (forms && "oneOf" in forms) return { anyOf: forms.oneOf.map(convert) };
      if (forms) return { type: "object", additionalProperties: convert(forms.named) };
      if ("check" in valibotSchema && valibotSchema.check === isList) return { type: "array", items: convert(formula) };
      return valibotSchema === formula ? { type: ["string", "number"] } : undefined;
    },
  });
  return converted;
}

/** `path` is dotted, with * for a name of the user's. */
function describe(schema: JsonSchema | boolean | undefined, path: string): void {
  if (typeof schema !== "object") return;
  for (const form of schema.anyOf ?? []) describe(form, path);
  describe(schema.additionalProperties, `${path}*.`);
  for (const [key, property] of Object.entries(schema.properties ?? {})) {
    if (typeof property === "object") property.description = DESCRIPTIONS[path + key];
    describe(property, `${path}${key}.`);
  }
}

export function studyJsonSchema(): JsonSchema {
  const study = convert(studySchema);
  const names = ["auto", ...METHODS.flatMap(({ name, aliases = [] }) => [name, ...aliases])];
  const own = [...CUSTOM_METHODS].map(([key, { schema }]) => convert(object({ [key]: schema })));
  const observables = [...OBSERVABLE_KINDS.values()].map(({ schema }) => convert(schema));
  study.properties = {
    ...study.properties,
    // Some names follow a pattern, so the list is for completion and is not a rule.
    method: { anyOf: [{ enum: names }, { type: "string" }, ...own], default: "auto" },
    observe: { type: "object", additionalProperties: { anyOf: observables } },
  };
  describe(study, "");
  return { $schema: "http://json-schema.org/draft-07/schema#", title: "Liouville study", ...study };
}
