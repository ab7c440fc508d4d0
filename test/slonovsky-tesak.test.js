import { describe, expect, test } from "vitest";
import { compile, solve } from "../src/node.js";
import { measuredOrder, referenceEnd, vanDerPol } from "./support/convergence.js";
import { CPU, finalError, kepler, keplerAt, scalar, statusesOf, TARGETS } from "./support/studies.js";

/** Its damping matrix is full and not symmetric, with a stiff and a mild direction. x = 1/(1 + t), y = x². */
const coupled = (stiffness) => ({
  model: {
    coordinates: { x: "u", y: "w" },
    parameters: { k: 1 },
    definitions: { s: "1/(1 + t)", du: "u + s^2", dw: "w + 2*s^3" },
    accelerations: { x: "2*x*y - k*(du + 2*dw) - du", y: "6*y^2 - k*(3*du + 6*dw) - dw*(1 + x)" },
  },
  ensemble: { x: 1, y: 1, u: -1, w: -2, k: stiffness },
});
const coupledAt = (t) => ({ x: 1 / (1 + t), y: (1 + t) ** -2, u: -((1 + t) ** -2), w: -2 * (1 + t) ** -3 });

describe.each([
  [3, (z) => (1 + z / 3) / (1 - (2 * z) / 3 + z ** 2 / 6)],
  [4, (z) => (1 + z / 2 + z ** 2 / 12) / (1 - z / 2 + z ** 2 / 12)],
])("slonovsky-tesak-%i", (order, amplification) => {
  const method = `slonovsky-tesak-${order}`;

  test(`it has order ${order} on Van der Pol, on Kepler's problem and on a driven system`, async () => {
    const study = { ...vanDerPol(1), time: [0, 5] };
    expect(await measuredOrder({ ...study, method }, await referenceEnd(study), 800)).toBeCloseTo(order, 0);
    expect(await measuredOrder({ ...kepler, method, time: [0, 2] }, keplerAt(2), 400)).toBeCloseTo(order, 0);
    expect(await measuredOrder({ ...coupled(1), method, time: [0, 2] }, coupledAt(2), 800)).toBeCloseTo(order, 0);
  });

  test("it keeps that order on Van der Pol's slow branch with μ = 1000, up to a step of 20", async () => {
    const study = { ...vanDerPol(1000, 2, -2 / 3000), time: [0, 400] };
    const { x } = await referenceEnd(study, "radau-9");
    expect(await measuredOrder({ ...study, method }, { x }, 20, 2)).toBeGreaterThan(order - 0.5);
  });

  test("it starts by itself from off the slow branch", async () => {
    const study = { ...vanDerPol(1000), time: [0, 400] };
    const result = await solve({ ...study, ...CPU, method, step: 5 });
    expect(finalError(result, await referenceEnd(study, "radau-9"))).toBeLessThan(1e-6);
  });

  test("it multiplies v by R(z) under linear damping", async () => {
    const z = [0.5, -0.1, -1, -10, -100];
    const model = { coordinates: { y: "v" }, accelerations: { y: "z*v" }, parameters: { z: 0 } };
    const study = { ...CPU, model, method, ensemble: { y: 0, v: 1, z }, time: [0, 10], step: 1 };
    const { saved } = await solve({ ...study, save: { at: [9, 10] } });
    z.forEach((value, m) => {
      const [before, after] = saved.states.v.slice(2 * m);
      expect(after / before).toBeCloseTo(amplification(value), 9);
    });
  });

  test("stiff springs are beyond it", async () => {
    const model = { coordinates: { y: "v" }, accelerations: { y: "-1e4*y" } };
    const result = await solve({ ...CPU, model, method, ensemble: { y: 1, v: 0 }, time: [0, 20], step: 0.05 });
    expect(statusesOf(result)).toEqual(["non-finite"]);
  });

  // The two methods differ only in their tables, so one of them pays for compiling shaders.
  test.each(order === 4 ? TARGETS : TARGETS.slice(0, 2))(
    "$label: a full stiff damping matrix, saves between steps and a short last step",
    async ({ on }) => {
      const study = { ...coupled([1, 100, 1e4]), ...on, method, time: [0, 1.003], step: 0.005 };
      const { saved, verification } = await solve({ ...study, save: { count: 6 } });
      const bound = on.precision === "f32" ? 1e-3 : order === 3 ? 1e-4 : 1e-6;
      saved.t.forEach((t, j) => expect(finalError({ final: saved.states }, coupledAt(t), j)).toBeLessThan(bound));
      expect(verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
    },
  );

  test("neither saving nor pausing changes a bit", async () => {
    const study = { ...vanDerPol([1, 3, 9]), ...CPU, method, time: [0, 2.004], step: 0.01 };
    const { final } = await solve(study);
    expect((await solve({ ...study, save: { every: 0.0137 } })).final).toEqual(final);
    const solver = await compile(study);
    const live = await solver.start();
    for (const duration of [0.01, 0.02, 0.5, 9]) await live.advance(duration);
    expect((await live.read()).final).toEqual(final);
    solver.dispose();
  });

  test("it runs backwards, and with a constant mass matrix", async () => {
    const model = { coordinates: { a: "p", b: "q" }, hamiltonian: "p^2 + p*q + q^2/2 + a^4/4 + b^2/2" };
    const study = { model, ensemble: { a: 1, b: 0, p: 0, q: 0.5 }, time: [2, 0] };
    expect(await measuredOrder({ ...study, method }, await referenceEnd(study), 400)).toBeCloseTo(order, 0);
  });
});

test("a chain of 40 damped masses follows its normal mode", async () => {
  const n = 40;
  const each = (entry) => Object.fromEntries(Array.from({ length: n }, (_, i) => entry(i + 1)));
  const bend = (name, i) => `(${i > 1 ? name + (i - 1) : 0} - 2*${name}${i} + ${i < n ? name + (i + 1) : 0})`;
  const model = {
    coordinates: each((i) => [`q${i}`, `v${i}`]),
    accelerations: each((i) => [`q${i}`, `${bend("q", i)} + 500*${bend("v", i)}`]),
  };
  const lowest = 4 * Math.sin(Math.PI / (2 * n + 2)) ** 2;
  const rate = -250 * lowest + Math.sqrt((250 * lowest) ** 2 - lowest);
  const mode = (name, size) => each((i) => [name + i, size * Math.sin((Math.PI * i) / (n + 1))]);
  const ensemble = { ...mode("q", 1), ...mode("v", rate) };
  const result = await solve({ ...CPU, model, ensemble, method: "slonovsky-tesak-4", time: [0, 100], step: 1 });
  expect(finalError(result, mode("q", Math.exp(100 * rate)))).toBeLessThan(1e-10);
});

test("other models, and a tolerance, are refused", async () => {
  const [method, rest] = ["slonovsky-tesak-4", { time: [0, 1], step: 0.1 }];
  await expect(solve(scalar("-y", 1, { ...rest, method }))).rejects.toThrow(/does not fit.*first-order equations/);
  const model = { coordinates: { x: "p" }, hamiltonian: "sqrt(1 + p^2) + x^2" };
  await expect(solve({ ...rest, model, method, ensemble: { x: 1, p: 0 } })).rejects.toThrow(/because of "p"/);
  await expect(solve({ ...vanDerPol(1), ...rest, method, tolerance: 1e-6 })).rejects.toThrow(/takes fixed steps/);
});
