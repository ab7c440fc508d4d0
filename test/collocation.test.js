import { expect, test } from "vitest";
import { collocationTableau } from "../src/methods/collocation/tableau.js";
import { checkPartitioned, listMethods, solve } from "../src/node.js";
import { scalar } from "./support/studies.js";

const fractions = (text) => text.split(" ");

test("collocation-3-1 has Dmitrieva's coefficients", () => {
  const { a, b } = collocationTableau("collocation-3-1").exact;
  expect(a).toEqual([
    ["-949/720 38/45 581/720", "-53/45 46/45 37/45", "-93/80 6/5 77/80"].map(fractions),
    ["-637/2160 -1/2 -173/2160", "-13/45 -14/27 -11/135", "-23/80 -1/2 -7/80"].map(fractions),
  ]);
  expect(b).toEqual(a.map((level) => level[2]));
});

test.each([
  ["collocation-3-0", 3, "1/216 1/243 1/216"],
  ["collocation-2-1", 4, "-31/23040 -1/720"],
  ["collocation-3-1", 6, "-53/10333575 -107/20667150 -2/382725"],
  ["collocation-2-2", 6, "-209/12902400 -13/806400"],
  ["collocation-4-1", 8, "-74023/6658877030400 -2323/208089907200 -919/82208358400 -73/6502809600"],
  ["collocation-3-2", 9, "17/10581580800 43/26784626400 17/10581580800"],
])("%s has order %i and its residual constants", (method, order, residuals) => {
  expect(collocationTableau(method).exact).toMatchObject({ order, residuals: fractions(residuals) });
});

test("nodes may be given as decimals, fractions or formulas", () => {
  const own = collocationTableau({ collocation: { nodes: [1 / 3, "2/3", 1], derivatives: 1 } });
  expect(own).toEqual(collocationTableau("collocation-3-1"));
  expect(collocationTableau({ collocation: { nodes: [0.1, 0.35] } }).exact.nodes).toEqual(["1/10", "7/20"]);
  expect(collocationTableau({ collocation: { nodes: ["(4 - sqrt(6))/10", "(4 + sqrt(6))/10", 1] } }).order).toBe(5);
});

test("Gauss and Radau tableaus are the textbook's, and Gauss's are symplectic", () => {
  const [r3, r6] = [Math.sqrt(3), Math.sqrt(6)];
  const near = (row) => row.map((x) => expect.closeTo(x, 15));
  expect(collocationTableau("gauss-4").a[0]).toEqual([near([1 / 4, 1 / 4 - r3 / 6]), near([1 / 4 + r3 / 6, 1 / 4])]);
  expect(collocationTableau("radau-3").exact.a[0]).toEqual(["5/12 -1/12", "3/4 1/4"].map(fractions));
  expect(collocationTableau("radau-5").b[0]).toEqual(near([(16 - r6) / 36, (16 + r6) / 36, 1 / 9]));
  for (const { name, order, symplectic } of listMethods().filter(({ family }) =>
    /Gauss|Radau|collocation/.test(family),
  )) {
    const tableau = collocationTableau(name);
    expect(tableau.order, name).toBe(order);
    if (tableau.derivatives === 0)
      expect(checkPartitioned({ a: tableau.a[0], b: tableau.b[0] }).anyHamiltonian, name).toBe(symplectic);
  }
});

test.each([
  [{ collocation: { nodes: [0.5, "1/2"] } }, /method.collocation.nodes\[1\]: nodes must be distinct/],
  [{ collocation: { nodes: [0], derivatives: 2 } }, /nodes: give a node other than 0/],
  [{ collocation: { nodes: [1], derivatives: -1 } }, /derivatives: expected a whole number/],
  [{ collocation: { nodes: [1e9] } }, /far outside the step/],
  ["collocation-40-7", /degree 320; the limit is 16/],
  ["collocation-0-1", /unknown method/],
])("%j is refused", (method, message) =>
  expect(solve(scalar("-y", 1, { time: [0, 1], step: 0.1, method }))).rejects.toThrow(message),
);

test.each(["collocation-1-0", "collocation-1-5", "collocation-8-0", "collocation-6-1", "collocation-4-2"])(
  "%s, which is not listed, solves a stiff problem",
  async (method) => {
    const result = await solve(scalar("-100*(y - sin(t)) + cos(t)", 0, { time: [0, 2], tolerance: 1e-7, method }));
    expect(result.final.y[0]).toBeCloseTo(Math.sin(2), 5);
  },
);

test("a method whose coefficients cancel too much for the precision fails with a status, and a right last state", async () => {
  const study = scalar("-100*(y - sin(t)) + cos(t)", 0, { time: [0, 2], tolerance: 1e-7, method: "collocation-4-3" });
  const result = await solve(study);
  expect(result.run.statuses).toEqual({ "no-convergence": 1 });
  expect(result.final.y[0]).toBeCloseTo(Math.sin(result.t[0]), 7);
});
