import { mapColumns } from "../../kernel/block.js";
import type { Vec } from "../../kernel/builder.js";
import { strictMax } from "../../kernel/elementary/algebraic.js";
import type { Real } from "../../kernel/values.js";
import { formulaKind } from "./kind.js";

/** The largest |value − first value| at the end of any step, relative to the first value unless that is 0. */
export const drift = formulaKind("drift", { measuresError: true }, (system, watched, { path, delayed }) => {
  const [first, largest] = [system.k.field(`${path}.first`), system.k.field(`${path}.largest`)];
  const valueAt = (t: Real, y: Vec): Real => system.evaluate([watched], t, y).at(0);
  const note = (t: Real, y: Vec): void => largest.set(strictMax(largest.get(), valueAt(t, y).sub(first.get()).abs()));
  return {
    start(t, y) {
      first.set(valueAt(t, y));
      largest.set(0);
    },
    step: ({ t, h, next }) => note(t.add(h), next),
    jump: (t, _, after) => note(t, after),
    read({ block, members }) {
      // Only the host can tell a start at exactly 0 from rounding.
      const reference = delayed ? block.read(`${path}.first`) : members.evaluate([watched])[0];
      const relative = (change: number, size: number): number => (size === 0 ? change : change / Math.abs(size));
      return [mapColumns([block.read(`${path}.largest`), reference], relative)];
    },
  };
});
