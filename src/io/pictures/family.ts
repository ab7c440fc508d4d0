import { ramp } from "../plot/colors.js";
import type { Dimension } from "../plot/figure.js";
import { extent, formatNumber, Scale } from "../plot/scale.js";
import { dimension, type Request } from "./picture.js";

const MOST_IN_LEGEND = 6;

export interface FamilyStyle {
  readonly bar?: Dimension;
  of(line: number): { readonly color: string | number; readonly label?: string };
}

/** Tells lines apart by a value that each has: with a legend if they are few, and else with a colour bar. */
export function familyStyle(request: Request, label: string, values: readonly number[], log = false): FamilyStyle {
  const distinct = [...new Set(values)].sort((a, b) => a - b);
  if (distinct.length <= MOST_IN_LEGEND) {
    let digits = 4;
    while (digits < 17 && new Set(distinct.map((value) => value.toPrecision(digits))).size < distinct.length) digits++;
    return {
      of: (i) => ({
        color: Math.max(0, distinct.indexOf(values[i])),
        label: `${label} = ${formatNumber(values[i], digits)}`,
      }),
    };
  }
  const asked = dimension(request, "color", label, log);
  const range = asked.range ?? extent([values], asked.log);
  const scale = new Scale({ ...asked, range }, range, 0);
  const hex = (value: number): string =>
    ramp(scale.fraction(value) || 0)
      .map((part) => part.toString(16).padStart(2, "0"))
      .join("");
  return { bar: { ...asked, range }, of: (i) => ({ color: `#${hex(values[i])}` }) };
}
