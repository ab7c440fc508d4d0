// What the kinds of observable share: their keys.
import * as v from "valibot";
import type { Expr } from "../../formula/graph.js";
import { parseFormula } from "../../formula/parse.js";
import { formula, object, validate } from "../../study/validate.js";
import type { Observable, ObservableContext, ObservableKind, Observer } from "./observer.js";
import type { KernelSystem } from "../system.js";

export const after = v.optional(formula);

/** A kind that is written `{ key = "formula" }`, and gives one column: in the formula's units, or those `squared`. */
export function formulaKind(
  key: string,
  facts: Pick<Observable, "measuresError"> & { readonly squared?: boolean },
  observer: (system: KernelSystem, value: Expr, context: ObservableContext) => Observer,
): ObservableKind {
  const schema = object({ [key]: formula, after });
  return {
    schema,
    build(spec, context) {
      const { name, path, model } = context;
      const value = parseFormula(validate(schema, spec, path)[key] as string | number, `${path}.${key}`, model);
      return {
        columns: [name],
        measuresError: facts.measuresError,
        scale: { like: value, squared: facts.squared },
        observer: (system) => observer(system, value, context),
      };
    },
  };
}
