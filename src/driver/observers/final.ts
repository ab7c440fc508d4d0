import { parseFormula } from "../../formula/parse.js";
import { formula, object, validate } from "../../study/validate.js";
import type { ObservableKind } from "./observer.js";

const schema = object({ final: formula });

/** A formula at the member's last state. */
export const final: ObservableKind = {
  schema,
  build(spec, { name, path, model }) {
    const value = parseFormula(validate(schema, spec, path).final, `${path}.final`, model);
    return { columns: [name], observer: () => ({ read: ({ members, values }) => members.evaluate([value], values) }) };
  },
};
