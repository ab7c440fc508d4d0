import { expect } from "vitest";

/** Each value is within `bound` of the one expected, and there are as many. NaN is expected as NaN. */
export function expectClose(values, expected, bound, label = "") {
  const [found, wanted] = [values, expected].map((list) => (typeof list === "number" ? [list] : Array.from(list)));
  expect(found.length, `${label} count`).toBe(wanted.length);
  const gaps = found.map((value, i) => (Object.is(value, wanted[i]) ? 0 : Math.abs(value - wanted[i])));
  const worst = gaps.findIndex((gap) => !(gap <= bound));
  expect(worst, `${label} [${worst}]: ${found[worst]} is not within ${bound} of ${wanted[worst]}`).toBe(-1);
}
