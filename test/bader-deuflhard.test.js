import { describe, expect, test } from "vitest";
import { solve } from "../src/node.js";
import { COUPLED_STIFF_END, coupledStiff, measuredOrder } from "./support/convergence.js";
import { CPU, finalError, fixture, kepler, keplerAt, scalar, statusesOf, TARGETS } from "./support/studies.js";

const method = "bader-deuflhard";

test("a fixed step has order 5 on nonlinear problems, also where time appears", async () => {
  expect(await measuredOrder({ ...kepler, method, time: [0, 2] }, keplerAt(2), 32)).toBeCloseTo(5, 0);
  const bell = scalar("-2*t*y^2", 2, { method, time: [0, 2] });
  expect(await measuredOrder(bell, { y: 2 / 9 }, 32)).toBeGreaterThan(4.7);
});

test("a fixed step multiplies y by R(z), which vanishes for stiff decay", async () => {
  const midpoint = (z, n) => ((n + z) / (n - z)) ** (n / 2 - 1) / (1 - z / n) ** 2;
  const amplification = (z) => (2 * midpoint(z, 2) - 243 * midpoint(z, 6) + 625 * midpoint(z, 10)) / 384;
  const z = [0.5, -0.1, -1, -10, -1e3, -1e6];
  const study = scalar("z*y", 1, { ...CPU, method, parameters: { z: 0 }, ensemble: { z }, time: [0, 1], step: 1 });
  const { final } = await solve(study);
  z.forEach((value, i) => expect(final.y[i]).toBeCloseTo(amplification(value), 14));
  expect(Math.abs(final.y[5])).toBeLessThan(1e-9);
});

describe.each(TARGETS)("$label", ({ on }) => {
  const single = on.precision === "f32";

  test("long fixed steps solve a coupled stiff system", async () => {
    const result = await solve({ ...coupledStiff, ...on, method, step: 0.06 });
    expect(finalError(result, COUPLED_STIFF_END)).toBeLessThan(single ? 2e-3 : 1e-8);
    expect(result.verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
  });

  test("an adaptive step meets its tolerance at every save, however stiff the member", async () => {
    const tolerance = single ? 1e-5 : 1e-9;
    const rest = { parameters: { k: 1 }, ensemble: { k: [1, 100, 1e6] }, time: [0, 3], save: { count: 9 } };
    const result = await solve(scalar("-k*(y - 1/(1 + t)) - y^2", 1, { ...rest, ...on, method, tolerance }));
    result.saved.t.forEach((t, j) =>
      expect(Math.abs(result.saved.states.y[j] - 1 / (1 + t))).toBeLessThan(30 * tolerance),
    );
    expect(Math.max(...result.steps)).toBeLessThan(200);
    expect(result.verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
  });
});

test.each(["hires", "rober", "vdpol"])("%s nears the published values", async (name) => {
  const { study, stateAtEnd } = fixture(`problems/${name}.json`);
  for (const relative of [1e-4, 1e-7, 1e-10]) {
    const tolerance = { relative, absolute: relative * (name === "rober" ? 1e-14 : 1e-4) };
    const { final, steps } = await solve({ ...study, ...CPU, method, tolerance });
    for (const [state, value] of Object.entries(stateAtEnd))
      expect(Math.abs(final[state][0] / value - 1)).toBeLessThan(100 * relative);
    expect(steps[0]).toBeLessThan(relative < 1e-7 ? 5000 : 500);
  }
});

test("the order rises with a tight tolerance", async () => {
  const steps = async (tolerance) => (await solve({ ...kepler, ...CPU, method, time: [0, 20], tolerance })).steps[0];
  // At the starting order, eight more digits would take 100 times the steps.
  expect(await steps(1e-12)).toBeLessThan(4 * (await steps(1e-4)));
});

test("it runs backwards, leaves the domain's edge, and a blow-up fails alone", async () => {
  const study = { ...CPU, method, tolerance: 1e-9 };
  expect((await solve(scalar("-2*y", 1, { ...study, time: [1, 0] }))).final.y[0]).toBeCloseTo(Math.exp(2), 7);
  const edge = await solve(scalar("-sqrt(y)", 1, { ...study, time: [0, 1.9], step: 1.9 }));
  expect(edge.final.y[0]).toBeCloseTo(0.0025, 8);
  const result = await solve(scalar("y^2", [0.5, 2, 0.25], { ...study, time: [0, 1] }));
  expect(statusesOf(result).map((status) => status === "ok")).toEqual([true, false, true]);
  expect(result.t[1]).toBeCloseTo(0.5, 6);
});
