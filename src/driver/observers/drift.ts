import { parseFormula } from "../../formula/parse.js";
import { mapColumns } from "../../kernel/block.js";
import { strictMax } from "../../kernel/elementary/algebraic.js";
import { formula, object, validate } from "../../study/validate.js";
import type { ObservableKind } from "./observer.js";

const schema = object({ drift: formula });

/** The largest |value − first value| at the end of any step, relative to the first value unless that is 0. */
export const drift: ObservableKind = {
  schema,
  build(spec, { name, path, model }) {
    const watched = parseFormula(validate(schema, spec, path).drift, `${path}.drift`, model);
    return {
      columns: [name],
      measuresError: true,
      observer(system) {
        const [first, largest] = [system.k.field(`${path}.first`), system.k.field(`${path}.largest`)];
        return {
          start: (t, y) => first.set(system.evaluate([watched], t, y).at(0)),
          step({ t, h, next }) {
            const change = system.evaluate([watched], t.add(h), next).at(0).sub(first.get()).abs();
            largest.set(strictMax(largest.get(), change));
          },
          read({ block, members }) {
            const relative = (change: number, size: number): number => (size === 0 ? change : change / Math.abs(size));
            return [mapColumns([block.read(`${path}.largest`), members.evaluate([watched])[0]], relative)];
          },
        };
      },
    };
  },
};
