import { describe, expect, test } from "vitest";
import { solve } from "../src/node.js";
import { CPU, finalError, fixture, GPU64, kepler, keplerAt, scalar, TARGETS } from "./support/studies.js";

const PAIRS = ["tsit5", "dopri5", "dop853"];

test.each([
  ["euler", 1, 512],
  ["heun", 2, 512],
  ["rk4", 4, 128],
  ["tsit5", 5, 256],
  ["dopri5", 5, 256],
  ["dprkn6", 6, 32],
  ["dop853", 8, 16],
])("%s has order %i on Kepler's problem", async (method, order, steps) => {
  const error = async (count) =>
    finalError(await solve({ ...kepler, ...CPU, method, time: [0, 2], step: 2 / count }), keplerAt(2));
  expect(Math.abs(Math.log2((await error(steps / 2)) / (await error(steps))) - order)).toBeLessThan(0.4);
});

test.each([
  ["tsit5", 5],
  ["dopri5", 5],
  ["dop853", 8],
  ["dprkn6", 7],
])("the dense output of %s errs as h^%i within a step", async (method, order) => {
  const error = async (h) => {
    const { saved, steps } = await solve({
      ...kepler,
      ...CPU,
      method,
      time: [0, h],
      step: h,
      tolerance: 0.5,
      save: { at: [0.37 * h] },
    });
    expect(steps[0]).toBe(1);
    return finalError({ final: saved.states }, keplerAt(0.37 * h));
  };
  expect(Math.log2((await error(0.2)) / (await error(0.1)))).toBeGreaterThan(order - 0.4);
});

describe.each(TARGETS)("$label", ({ on }) => {
  test.each([...PAIRS, "dprkn6"])("%s meets its tolerance at every save", async (method) => {
    const tolerance = on.precision === "f32" ? 1e-6 : 1e-10;
    const { saved } = await solve({ ...kepler, ...on, method, time: [0, 3], tolerance, save: { every: 0.07 } });
    expect(saved.count).toBe(43);
    saved.t.forEach((t, j) =>
      expect(finalError({ final: saved.states }, keplerAt(t), j)).toBeLessThan(100 * tolerance),
    );
  });
});

// The bound is the error allowed at a tolerance of 1e-12. Arenstorf's orbit and the Pleiades magnify errors.
describe.each([
  ["arenstorf", 1e-7],
  ["detest-a3", 1e-10],
  ["detest-b1", 1e-10],
  ["euler", 1e-10],
  ["plei", 1e-8],
])("%s", (name, bound) => {
  const { study, stateAtEnd } = fixture(`problems/${name}.json`);
  test.each([...PAIRS.map((method) => [method, "f64", CPU]), ["dop853", "df64", GPU64]])(
    "%s in %s nears the published values",
    async (method, _, on) => {
      const errors = [];
      for (const tolerance of [1e-6, 1e-9, 1e-12])
        errors.push(finalError(await solve({ ...study, ...on, method, tolerance }), stateAtEnd));
      expect(errors[1]).toBeLessThan(errors[0] / 30);
      expect(errors[2]).toBeLessThan(errors[1] / 30);
      expect(errors[2]).toBeLessThan(bound);
    },
  );
});

test.each(TARGETS.slice(0, 3))("a chain of 200 states follows its normal mode ($label)", async ({ on }) => {
  const n = 100;
  const each = (entry) => Object.fromEntries(Array.from({ length: n }, (_, i) => entry(i + 1)));
  const q = (i) => (i < 1 || i > n ? "0" : `q${i}`);
  const model = {
    coordinates: each((i) => [q(i), `v${i}`]),
    accelerations: each((i) => [q(i), `${q(i - 1)} - 2*${q(i)} + ${q(i + 1)}`]),
  };
  const shape = (i) => Math.sin((30 * Math.PI * i) / (n + 1));
  const ensemble = { ...each((i) => [q(i), shape(i)]), ...each((i) => [`v${i}`, 0]) };
  const expected = each((i) => [q(i), shape(i) * Math.cos(10 * Math.sin((15 * Math.PI) / (n + 1)))]);
  for (const stepping of [{ method: "tsit5", tolerance: 1e-6 }, { step: 0.1 }]) {
    const result = await solve({ ...on, ...stepping, model, ensemble, time: [0, 5], save: { count: 3 } });
    expect(finalError(result, expected)).toBeLessThan(1e-5);
    expect(result.saved.states.q50[2]).toBe(result.final.q50[0]);
  }
});

test("a tolerance that the precision cannot meet is refused", async () => {
  const study = scalar("-y", 1, { time: [0, 1] });
  await expect(solve({ ...study, precision: "f32", tolerance: 1e-9 })).rejects.toThrow(
    /tolerance: f32 cannot meet a tolerance of 1e-9.*df64/,
  );
  await expect(solve({ ...study, backend: "gpu", tolerance: 1e-15 })).rejects.toThrow(/df64 cannot meet.*f64/);
  await expect(solve({ ...study, tolerance: 1e-18 })).rejects.toThrow(/f64 cannot meet/);
});
