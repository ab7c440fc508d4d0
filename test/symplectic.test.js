import { describe, expect, test } from "vitest";
import {
  adjoint,
  checkNystrom,
  checkPartitioned,
  compose,
  listMethods,
  nystromTableau,
  parseStudy,
  partitionedTableaus,
  solve,
} from "../src/node.js";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CPU, CPU32, finalError, fixture, GPU32, GPU64, kepler, keplerAt, ROOT, TARGETS } from "./support/studies.js";

const published = fixture("kepler-after-16-steps.json").states;
const after16 = (name) =>
  Object.fromEntries(["x", "y", "vx", "vy"].map((state, i) => [state, Number(published[name][i])]));
const sixteenSteps = (method, on) => solve({ ...kepler, ...on, method, time: [0, 2], step: 0.125, verify: false });
const methods = listMethods().filter(({ name }) => name in published);

test("all 26 published methods are there", () =>
  expect(methods.map(({ name }) => name)).toEqual(Object.keys(published)));

describe.each(methods)("$name", ({ name, order, fits }) => {
  test.each([
    ["cpu f64", CPU, 1e-12],
    ["cpu f32", CPU32, 5e-6],
    ["gpu f32", GPU32, 5e-6],
    ["gpu df64", GPU64, 1e-12],
  ])("gives the published Kepler state on %s", async (_, on, bound) => {
    expect(finalError(await sixteenSteps(name, on), after16(name))).toBeLessThan(bound);
  });

  test(`has order ${order} on Kepler's problem`, async () => {
    // Steps short enough to be asymptotic, and long enough to stay above round-off.
    const steps = order <= 3 ? 1024 : order <= 5 ? 96 : order === 6 ? 24 : name === "yoshida-8" ? 32 : 10;
    const model = { ...kepler.model, parameters: { h: 1 } };
    const ensemble = { ...kepler.ensemble, h: [2 / steps, 1 / steps] };
    const result = await solve({ ...CPU, model, ensemble, method: name, time: [0, 2], step: "h" });
    const observed = Math.log2(finalError(result, keplerAt(2), 0) / finalError(result, keplerAt(2), 1));
    expect(observed).toBeGreaterThan(order - 0.25);
    // Some odd orders have a tiny leading error, so the next one shows.
    expect(observed).toBeLessThan(order + (order % 2 && order > 1 ? 1.25 : 0.5));
  });

  test("has a symplectic Jacobian, and meets the conditions", async () => {
    const kinetic = fits === "separable" ? "sqrt(1 + a^2 + 2*b^2)" : "a^2/2 + a*b/3 + b^2";
    const model = { coordinates: { x: "a", y: "b" }, hamiltonian: `${kinetic} + x^2*y - cos(x + y)` };
    expect(await symplecticDefect(model, name)).toBeLessThan(1e-8);
    expect(checkPartitioned(...partitionedTableaus(name)).symplectic).toBe(true);
    expect(checkNystrom(nystromTableau(name)).symplectic).toBe(true);
  });
});

/** The largest entry of MᵀJM − J, for the Jacobian M of one long step. */
async function symplecticDefect(model, method) {
  const [states, start, delta] = [["x", "y", "a", "b"], [0.3, -0.4, 0.5, 0.2], 1e-5];
  const table = Object.fromEntries(
    states.map((state, i) => [
      state,
      Array.from({ length: 8 }, (_, m) => start[i] + (m >> 1 === i ? (m & 1 ? -delta : delta) : 0)),
    ]),
  );
  const { final } = await solve({ ...CPU, model, table, method, time: [0, 0.5], step: 0.5 });
  const M = states.map((state) => states.map((_, j) => (final[state][2 * j] - final[state][2 * j + 1]) / (2 * delta)));
  const form = (i, j) => [0, 1].reduce((total, n) => total + M[n][i] * M[n + 2][j] - M[n + 2][i] * M[n][j], 0);
  return Math.max(
    ...states.flatMap((_, i) => states.map((_, j) => Math.abs(form(i, j) - (j === i + 2) + (i === j + 2)))),
  );
}

test("the same checks reject methods that are not symplectic", async () => {
  const model = { coordinates: { x: "a", y: "b" }, hamiltonian: "(a^2 + b^2)/2 + x^2*y - cos(x + y)" };
  expect(await symplecticDefect(model, "rk4")).toBeGreaterThan(1e-5);
  expect(checkPartitioned({ a: [[], [1]], b: [0.5, 0.5] })).toEqual({
    symplectic: false,
    anyHamiltonian: false,
    residual: 0.25,
  });
  expect(checkPartitioned({ a: [[0.5]], b: [1] }).anyHamiltonian).toBe(true);
  expect(checkPartitioned(...partitionedTableaus("ruth-3")).anyHamiltonian).toBe(false);
  const classical = {
    c: [0, 0.5, 1],
    aBar: [[], [1 / 8], [0, 1 / 2]],
    bBar: [1 / 6, 1 / 3, 0],
    b: [1 / 6, 2 / 3, 1 / 6],
  };
  expect(checkNystrom(classical).symplectic).toBe(false);
});

const gamma = 1 / (2 - Math.cbrt(2));
test.each([
  ["an alias", "leapfrog", "verlet"],
  ["an alias", "candy-rozmus-4", "forest-ruth-4"],
  ["an alias", "okunbor-skeel-3", "forest-ruth-4"],
  ["a user's splitting", { splitting: { kick: ["7/24", 0.75, "-1/24"], drift: ["2/3", "-2/3", 1] } }, "ruth-3"],
  ["a user's splitting with zeros", { splitting: { kick: [0.25, 0.25, 0, 0.5], drift: [0, 0.5, 0.5, 0] } }, "verlet"],
  ["a user's RKN", { rkn: { b: [gamma, 1 - 2 * gamma, gamma], c: [gamma / 2, 0.5, 1 - gamma / 2] } }, "forest-ruth-4"],
  ["an adjoint", adjoint("symplectic-euler"), "symplectic-euler-adjoint"],
  ["an adjoint", adjoint("okunbor-skeel-5a"), "okunbor-skeel-5c"],
  ["a composition", compose(["calvo-sanz-serna-7", adjoint("calvo-sanz-serna-7")]), "calvo-sanz-serna-8"],
  ["a triple jump", compose(Array(3).fill("position-verlet"), [gamma, 1 - 2 * gamma, gamma]), "forest-ruth-4"],
])("%s gives the published state (%#)", async (_, method, name) => {
  expect(finalError(await sixteenSteps(method, CPU), after16(name))).toBeLessThan(1e-12);
});

test.each([
  ["cpu", CPU],
  ["gpu", GPU32],
])("Kepler's energy error is bounded over 1,000 orbits, and RK4's grows (%s)", async (_, on) => {
  const model = { ...kepler.model, parameters: { orbits: 1 } };
  const study = {
    ...on,
    model,
    ensemble: { ...kepler.ensemble, orbits: [10, 1000] },
    time: [0, "2*pi*orbits"],
    step: 0.1,
    observe: { error: { drift: "energy" } },
  };
  const [symplectic, rk4] = [
    await solve({ ...study, method: "forest-ruth-4" }),
    await solve({ ...study, method: "rk4" }),
  ];
  expect(symplectic.observed.error[1] / symplectic.observed.error[0]).toBeLessThan(1.2);
  expect(rk4.observed.error[1] / rk4.observed.error[0]).toBeGreaterThan(50);
});

describe.each(TARGETS)("$label", ({ on, accuracy }) => {
  test.each(["blanes-moan-rkn-6", "calvo-sanz-serna-8", "dprkn6"])(
    "%s takes a full mass matrix and a force that depends on time",
    async (method) => {
      // With u = x + y and w = x − y: u'' = 3(−u + cos 2t) and w'' = −w.
      const model = {
        coordinates: { x: "a", y: "b" },
        hamiltonian: "m*(a^2 + a*b + b^2) + (x^2 + y^2)/2 - (x + y)*cos(2*t)/2",
        parameters: { m: 1 },
      };
      const result = await solve({
        ...on,
        model,
        ensemble: { x: 1, y: 0, a: 0, b: 0 },
        method,
        time: [0, 2],
        step: 0.02,
      });
      const [u, w] = [4 * Math.cos(2 * Math.sqrt(3)) - 3 * Math.cos(4), Math.cos(2)];
      expect(finalError(result, { x: (u + w) / 2, y: (u - w) / 2 })).toBeLessThan(Math.max(1e-11, 5 * accuracy));
    },
  );

  test("a symmetric method comes back to its start", async () => {
    const study = { ...kepler, ...on, method: "blanes-moan-rkn-4", step: 0.01 };
    const { final } = await solve({ ...study, time: [0, 10] });
    const back = await solve({ ...study, ensemble: {}, table: final, time: [10, 0] });
    expect(back.steps[0]).toBe(1000);
    expect(finalError(back, keplerAt(0))).toBeLessThan(20 * accuracy);
  });
});

describe("the outer solar system after 200,000 days", () => {
  const directory = join(ROOT, "examples");
  const example = parseStudy(readFileSync(join(directory, "outer-solar-system.toml"), "utf8"));
  const { stateAtT, initialEnergy } = fixture("bodies-reference.json")["outer-solar-system"];
  const positions = Object.fromEntries(
    Object.entries(stateAtT).flatMap(([body, state]) =>
      ["x", "y", "z"].map((axis) => [`${body}_${axis}`, state[axis]]),
    ),
  );
  const single = { ...example, ensemble: {}, samples: 1, observe: { energy: { final: "energy" } } };

  test.each([
    ["f64", CPU, 1e-8],
    ["df64", GPU64, 1e-6],
  ])("meets the reference in %s", async (_, on, bound) => {
    const result = await solve({ ...single, ...on }, { directory });
    expect(finalError(result, positions)).toBeLessThan(bound);
    expect(result.observed.energy[0] / initialEnergy).toBeCloseTo(1, 9);
  });

  test("its 4,096 clones run on both backends", async () => {
    const study = { ...example, time: [0, 5000] };
    const [cpu, gpu] = [
      await solve({ ...study, ...CPU }, { directory }),
      await solve({ ...study, ...GPU32 }, { directory }),
    ];
    expect(gpu.run.statuses).toEqual({ ok: 4096 });
    expect(gpu.verification.verdict).toBe("agrees");
    expect(new Set(cpu.final.Jupiter_x).size).toBe(4096);
    expect(Math.max(...cpu.final.Jupiter_x.map((x, i) => Math.abs(x - gpu.final.Jupiter_x[i])))).toBeLessThan(1e-4);
  });
});

test.each([
  [
    { coordinates: { x: "p" }, hamiltonian: "(1 + x^2)*p^2/2" },
    "verlet",
    /not separable: a force depends on the momentum "p"\. Use "/,
  ],
  [{ coordinates: { x: "p" }, hamiltonian: "exp(-t)*p^2/2 + x^2" }, "verlet", /kinetic energy depends on "t"/],
  [
    { coordinates: { x: "p" }, accelerations: { x: "-x - p" } },
    "yoshida-6",
    /a force depends on the velocity "p"\. Use "tsit5"/,
  ],
  [
    { coordinates: { x: "p" }, hamiltonian: "sqrt(1 + p^2) + x^2" },
    "blanes-moan-rkn-4",
    /not quadratic in "p"\. Use "blanes-moan-4"/,
  ],
  [{ coordinates: { x: "p" }, hamiltonian: "p^4 + x^2" }, { rkn: { b: [1], c: [0.5] } }, /not quadratic/],
  [{ equations: { x: "p", p: "-x" } }, "verlet", /first-order equations.*Use "tsit5"/],
  [
    { coordinates: { x: "p" }, hamiltonian: "p^2 + x^2" },
    { splitting: { kick: [0.5, 0.4], drift: [1, 0] } },
    /method.splitting.kick: these sum to 0.9/,
  ],
])("a method that does not fit is refused with the reason (%#)", async (model, method, message) => {
  await expect(solve({ model, method, ensemble: { x: 1, p: 0 }, time: [0, 1], step: 0.1 })).rejects.toThrow(message);
});
