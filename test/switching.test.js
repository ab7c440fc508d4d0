import { expect, test } from "vitest";
import { solve } from "../src/node.js";
import { CPU, CPU32, fixture, GPU32, lorenz, scalar, statusesOf } from "./support/studies.js";

const vanDerPol = {
  model: { equations: { x: "y", y: "mu*(1 - x^2)*y - x" }, parameters: { mu: 1 } },
  ensemble: { x: 2, y: 0, mu: { from: 0.1, to: 1e4, count: 21, scale: "log" } },
  time: [0, 200],
};

test.each(["arenstorf", "detest-a3", "detest-b1", "euler", "plei", "rober", "hires", "vdpol"])(
  "auto solves %s with no hint",
  async (name) => {
    const { study, stateAtEnd, stiff } = fixture(`problems/${name}.json`);
    for (const [tolerance, bound] of [
      [undefined, 2e-2],
      [{ relative: 1e-10, absolute: 1e-18 }, 1e-5],
    ]) {
      const result = await solve({ ...study, tolerance });
      expect(statusesOf(result)).toEqual(["ok"]);
      expect(result.steps[0]).toBeLessThan(10_000);
      expect(result.stableShare[0] > 0).toBe(stiff);
      for (const [state, value] of Object.entries(stateAtEnd))
        expect(Math.abs(result.final[state][0] - value) / (Math.abs(value) || 1), state).toBeLessThan(bound);
    }
  },
);

test("a Van der Pol scan from μ = 0.1 to 1e4 switches where it must, and both ways", async () => {
  const study = { ...vanDerPol, ...CPU, tolerance: 1e-8, save: { every: 7 } };
  const [auto, reference] = [await solve(study), await solve({ ...study, method: "radau-9", tolerance: 1e-12 })];
  auto.saved.states.x.forEach((x, place) => expect(x).toBeCloseTo(reference.saved.states.x[place], 3));
  expect(Math.max(...auto.steps)).toBeLessThan(10_000);
  expect([...auto.stableShare.slice(0, 6)]).toEqual([0, 0, 0, 0, 0, 0]);
  expect(auto.stableShare[20]).toBeGreaterThan(0);
  // With μ = 100 the explicit method takes each jump, which is most of the steps.
  expect(auto.stableShare[12]).toBeGreaterThan(0.05);
  expect(auto.stableShare[12]).toBeLessThan(0.6);
});

test("a member that never turns stiff has the explicit method's bits, and any member has its own whatever its company", async () => {
  const all = await solve({ ...vanDerPol, ...CPU });
  for (const [m, mu, method] of [
    [0, 0.1, "tsit5"],
    [12, 100, "auto"],
    [20, 1e4, "auto"],
  ]) {
    const alone = await solve({ ...vanDerPol, ...CPU, method, ensemble: { x: 2, y: 0, mu: [mu] } });
    expect([alone.final.x[0], alone.steps[0]]).toEqual([all.final.x[m], all.steps[m]]);
  }
  expect((await solve({ ...lorenz, time: [0, 200], tolerance: 1e-3 })).stableShare[0]).toBe(0);
});

test.each([
  ["cpu", CPU],
  ["gpu", GPU32],
])("stiffness that comes and goes is followed on the %s, with saves and observables", async (backend, on) => {
  const study = {
    ...scalar("-(1 + k*exp(-(t - 10)^2))*(y - sin(t)) + cos(t)", 0, {
      parameters: { k: 0 },
      ensemble: { k: [0, 1e6, 1, 1e4] },
    }),
    ...on,
    time: [0, 40],
    tolerance: 1e-5,
    save: { every: 0.5 },
    observe: { change: { drift: "y - sin(t)" } },
  };
  const [result, early] = [await solve(study), await solve({ ...study, time: [0, 20] })];
  result.saved.t.forEach((t, place) => expect(Math.abs(result.saved.states.y[place] - Math.sin(t))).toBeLessThan(1e-4));
  expect(Math.max(...result.observed.change)).toBeLessThan(1e-4);
  const stableSteps = ({ stableShare, steps }) => Array.from(steps, (count, m) => Math.round(count * stableShare[m]));
  expect(stableSteps(result).map(Boolean)).toEqual([false, true, false, true]);
  // By t = 20 every member is back with the explicit method.
  for (const [m, count] of stableSteps(early).entries())
    expect(Math.abs(stableSteps(result)[m] - count)).toBeLessThan(10);
  expect(Math.max(...result.steps)).toBeLessThan(500);
  expect(result.verification.verdict).toBe(backend === "gpu" ? "agrees" : "skipped");
});

test("stiffness is found backwards too", async () => {
  const result = await solve(scalar("1e7*(y - cos(t)) - sin(t)", 1, { time: [0, -5] }));
  expect(result.final.y[0]).toBeCloseTo(Math.cos(5), 5);
  expect(result.steps[0]).toBeLessThan(300);
});

test("where auto has taken f32 and a member turns stiff, it starts over in df64; an explicit f32 gets a warning", async () => {
  const study = scalar("-k*(y - cos(t)) - sin(t)", 1, { parameters: { k: 1e6 }, time: [0, 1], tolerance: 1e-4 });
  const { run } = await solve({ ...study, backend: "gpu" });
  expect(run).toMatchObject({
    precision: "df64",
    warnings: [],
    reasons: { precision: expect.stringContaining("stiff") },
  });
  for (const method of ["auto", "rodas-5p"])
    expect((await solve({ ...study, ...CPU32, method })).run.warnings).toEqual([
      expect.stringContaining("digits of f32"),
    ]);
});
