import { expect, test } from "vitest";
import { solve } from "../src/node.js";
import { csvRows, workspace } from "./support/command.js";
import { COUPLED_STIFF_END, coupledStiff, measuredOrder } from "./support/convergence.js";
import { CPU, finalError, kepler, keplerAt, scalar, statusesOf, TARGETS } from "./support/studies.js";

const hybrid = (fast, stable, rest) => ({ hybrid: { fast, stable, ...rest } });

/** A damped rotation z' = λz, as a complex number: its steps shrink, so that it passes the threshold once. */
const spiral = {
  model: { equations: { x: "-a*x - y", y: "x - a*y" }, parameters: { a: 1 } },
  ensemble: { x: 1, y: 0, a: [0, 0.3, 1, 3] },
  time: [0, 8],
  step: 1 / 32,
};

/** The paper's rule on that problem, with Euler's method and the trapezoid rule. */
function spiralByRule(a, window, threshold) {
  const [re, im] = [-a / 32, 1 / 32];
  const size = (1 - re / 2) ** 2 + (im / 2) ** 2;
  const [euler, trapezoid] = [
    [re, im],
    [(re - (re ** 2 + im ** 2) / 2) / size, im / size],
  ];
  const moves = [];
  let [x, y, stable] = [1, 0, 0];
  for (let n = 0; n < 256; n++) {
    const isStable = n < window || moves.slice(-window).reduce((sum, d) => sum + d) / window > threshold;
    const [p, q] = isStable ? trapezoid : euler;
    const [dx, dy] = [p * x - q * y, q * x + p * y];
    moves.push(Math.hypot(dx, dy));
    [x, y, stable] = [x + dx, y + dy, stable + isStable];
  }
  return { end: { x, y }, share: stable / 256 };
}

function expectRule(result, window, threshold, accuracy) {
  spiral.ensemble.a.forEach((a, member) => {
    const { end, share } = spiralByRule(a, window, threshold);
    expect(result.stableShare[member]).toBe(share);
    expect(finalError(result, end, member)).toBeLessThan(accuracy);
  });
}

test.each(TARGETS)("each member follows Chadov's rule by itself ($label)", async ({ on, accuracy }) => {
  const method = hybrid("euler", "trapezoid", { window: 5, threshold: 0.01 });
  const result = await solve({ ...spiral, ...on, method, save: { every: 0.3 } });
  expectRule(result, 5, 0.01, 10 * accuracy);
  expect(new Set(result.stableShare).size).toBe(4);
  expect(result.verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
});

test("the default window is 4 and the threshold 0.001; a window may be 1, or long", async () => {
  expectRule(await solve({ ...spiral, ...CPU, method: "hybrid-euler" }), 4, 0.001, 1e-12);
  for (const window of [1, 100])
    expectRule(
      await solve({ ...spiral, ...CPU, method: hybrid("euler", "trapezoid", { window }) }),
      window,
      0.001,
      1e-12,
    );
});

test("the threshold may be a formula, and so differ by member", async () => {
  const study = { ...spiral, model: { ...spiral.model, parameters: { a: 1, D: 0 } }, ...CPU };
  const D = [0, 0.005, 1e9];
  const method = hybrid("euler", "trapezoid", { threshold: "D" });
  const { stableShare } = await solve({ ...study, method, ensemble: { x: 1, y: 0, D } });
  expect([...stableShare]).toEqual([1, spiralByRule(1, 4, 0.005).share, 4 / 256]);
});

test.each([
  ["hybrid-euler", 1, hybrid("euler", "trapezoid", { threshold: 1 })],
  ["hybrid-rk4", 2, "hybrid-rk4"],
])("%s has order %i on Kepler's problem, that of its weaker part", async (_, order, method) => {
  expect(await measuredOrder({ ...kepler, method, time: [0, 2] }, keplerAt(2), 256)).toBeCloseTo(order, 0);
});

test.each([
  ["tsit5", "radau-5", 5],
  ["verlet", "dprkn6", 2],
  ["dprkn6", "tsit5", 5],
  ["blanes-moan-4", "rodas-4", 4],
  [{ pelekh: { order: 3, alpha2: 0.4 } }, "bader-deuflhard", 3],
])("%j and %s hand over both ways with no loss of order", async (fast, stable, order) => {
  const error = async (steps) => {
    // The speed in phase space passes 1.2 on the way out and on the way in.
    const method = hybrid(fast, stable, { threshold: (1.2 * 12) / steps });
    const study = { ...kepler, ...CPU, method, time: [0, 12], step: 12 / steps };
    const result = await solve(study);
    expect(result.stableShare[0]).toBeGreaterThan(0.2);
    expect(result.stableShare[0]).toBeLessThan(0.8);
    const saving = await solve({ ...study, save: { count: 37 } });
    expect(saving.final.x[0]).toBeCloseTo(result.final.x[0], 12);
    expect(saving.stableShare).toEqual(result.stableShare);
    return finalError(result, keplerAt(12));
  };
  expect(Math.log2((await error(300)) / (await error(1200))) / 2).toBeGreaterThan(order - 0.5);
});

test.each(["euler", "rk4"])("hybrid-%s stays near a stiff solution on which its fast method blows up", async (fast) => {
  const study = { ...coupledStiff, ...CPU, step: 0.004 };
  expect(finalError(await solve({ ...study, method: fast }), COUPLED_STIFF_END)).toBeGreaterThan(1e9);
  expect(finalError(await solve({ ...study, method: `hybrid-${fast}` }), COUPLED_STIFF_END)).toBeLessThan(1e-4);
  // Once the solution moves less than the threshold, the fast method's error grows to about that size.
  const slow = await solve({ ...study, method: `hybrid-${fast}`, time: [0, 20] });
  expect(finalError(slow, { u: 0, w: 0 })).toBeLessThan(0.02);
  expect(slow.stableShare[0]).toBeLessThan(0.9);
});

test("a stable part that does not converge fails that member alone", async () => {
  const result = await solve(scalar("y^2", [0.5, 2], { ...CPU, method: "hybrid-rk4", time: [0, 1], step: 0.01 }));
  expect(statusesOf(result)).toEqual(["ok", "no-convergence"]);
  expect(result.final.y[0]).toBeCloseTo(1, 3);
});

test("the share is in the result of many batches, and in --out", async () => {
  const study = { ...spiral, ...CPU, method: "hybrid-euler" };
  const many = await solve({ ...study, samples: 3000 });
  expect(many.stableShare[11_999]).toBe(spiralByRule(3, 4, 0.001).share);
  expect(many.observed.stable_share).toEqual(many.stableShare);
  const { stdout } = await workspace({ "s.json": study }).run("run", "s.json", "--out", "-");
  expect(csvRows(stdout).map((row) => Number(row.stable_share))).toEqual(
    spiral.ensemble.a.map((a) => spiralByRule(a, 4, 0.001).share),
  );
});

test.each([
  [{ fast: "euler" }, /method.hybrid.stable: this key is required/],
  [{ fast: "eulr", stable: "trapezoid" }, /method.hybrid.fast: unknown method "eulr". Did you mean "euler"/],
  [{ fast: "auto", stable: "trapezoid" }, /method.hybrid.fast: name a method here/],
  [{ fast: "euler", stable: "slonovsky-tesak-3" }, /method.hybrid.stable: a hybrid is made of one-step methods/],
  [{ fast: "verlet", stable: "trapezoid" }, /"hybrid" does not fit this model/],
  [{ fast: "euler", stable: "trapezoid", window: 0 }, /method.hybrid.window: expected a whole number/],
  [{ fast: "euler", stable: "trapezoid", threshold: -1 }, /method.hybrid.threshold: .*cannot be -1/],
  [{ fast: "euler", stable: "trapezoid", threshold: "D" }, /method.hybrid.threshold: unknown name "D"/],
])("%j is refused", (spec, message) => expect(solve({ ...spiral, method: { hybrid: spec } })).rejects.toThrow(message));
