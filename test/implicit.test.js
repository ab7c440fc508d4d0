import { describe, expect, test } from "vitest";
import { solve } from "../src/node.js";
import { CPU, finalError, fixture, GPU32, GPU64, kepler, keplerAt, scalar, statusesOf } from "./support/studies.js";

const uneven = (nodes, derivatives) => ({ collocation: { nodes, derivatives } });

/** A forced, nonlinear system that is solved by x = e^(sin t), y = cos 2t. */
const forced = {
  model: {
    equations: { x: "x*cos(t) + y^2 - cos(2*t)^2", y: "-2*sin(2*t) + x*y - exp(sin(t))*cos(2*t) - log(x) + sin(t)" },
  },
  ensemble: { x: 1, y: 1 },
};
const forcedAt = (t) => ({ x: Math.exp(Math.sin(t)), y: Math.cos(2 * t) });

test.each([
  ["implicit-euler", 1, 4096],
  ["trapezoid", 2, 256],
  ["gauss-2", 2, 256],
  ["gauss-4", 4, 64],
  ["gauss-6", 6, 32],
  ["gauss-8", 8, 16],
  ["radau-3", 3, 256],
  ["radau-5", 5, 64],
  ["radau-9", 9, 12],
  ["rodas-4", 4, 512],
  ["rodas-5p", 5, 128],
  ["collocation-3-0", 3, 256],
  ["collocation-2-1", 4, 128],
  ["collocation-3-1", 6, 48],
  ["collocation-2-2", 6, 64],
  ["collocation-4-1", 8, 16],
  ["collocation-3-2", 9, 16],
  [uneven([0.1, "2/5", 0.95], 0), 3, 512],
  [uneven([1, "1/4"], 1), 4, 128],
  [uneven([0, 0.5, 1], 0), 4, 64],
  [uneven([0, 0.3], 1), 4, 128],
  [uneven(["(3 - sqrt(3))/6", "(3 + sqrt(3))/6"], 0), 4, 64],
])("%j has order %i on a forced, nonlinear problem", async (method, order, steps) => {
  const error = async (count) =>
    finalError(await solve({ ...forced, ...CPU, method, time: [0, 2], step: 2 / count }), forcedAt(2));
  expect(Math.abs(Math.log2((await error(steps / 2)) / (await error(steps))) - order)).toBeLessThan(0.4);
});

const polynomial = (z, ...coefficients) => coefficients.reduceRight((total, c) => total * z + c, 0);

test.each([
  ["implicit-euler", [1], [1, -1]],
  ["trapezoid", [2, 1], [2, -1]],
  ["gauss-4", [12, 6, 1], [12, -6, 1]],
  ["radau-5", [60, 24, 3], [60, -36, 9, -1]],
  ["collocation-3-1", [29160, 9720, 1404, 108, 4], [29160, -19440, 6264, -1296, 193, -22, 2]],
])("a step of %s multiplies by its R(z), however stiff the problem", async (method, above, below) => {
  const rates = [0.5, -0.1, -3, -50, -1e4];
  const study = scalar("z*y", 1, { parameters: { z: 0 }, ensemble: { z: rates }, time: [0, 1], step: 1 });
  const { final } = await solve({ ...study, ...CPU, method });
  rates.forEach((z, m) => expect(final.y[m]).toBeCloseTo(polynomial(z, ...above) / polynomial(z, ...below), 11));
});

describe("the stiff problems reach their published values", () => {
  const digits = async (name, settings, relative) => {
    const { study, stateAtEnd } = fixture(`problems/${name}.json`);
    const tolerance = { relative, absolute: relative * (name === "rober" ? 1e-12 : 1e-4) };
    const { final, verification } = await solve({ ...study, ...settings, tolerance });
    expect(verification.verdict).toBe(settings.backend === "gpu" ? "agrees" : "skipped");
    return -Math.log10(Math.max(...Object.entries(stateAtEnd).map(([key, x]) => Math.abs(final[key][0] / x - 1))));
  };
  describe.each(["rober", "hires", "vdpol"])("%s", (name) => {
    test.each(["radau-5", "radau-9", "rodas-4", "rodas-5p"])("to 6 digits with %s in f64", async (method) =>
      expect(await digits(name, { ...CPU, method }, 1e-8)).toBeGreaterThan(6),
    );
    test.each(["radau-5", "rodas-5p"])("to 5 digits with %s in df64", async (method) =>
      expect(await digits(name, { ...GPU64, method }, 1e-6)).toBeGreaterThan(5),
    );
  });
  test.each(["hires", "vdpol"])("%s to 6 digits with collocation-3-1", async (name) =>
    expect(await digits(name, { ...CPU, method: "collocation-3-1" }, 1e-8)).toBeGreaterThan(6),
  );
});

test.each(["radau-5", "radau-9", "rodas-4", "rodas-5p", "collocation-3-1"])(
  "the dense output of %s meets the tolerance on a stiff problem, backwards too",
  async (method) => {
    for (const sign of [1, -1]) {
      const study = scalar(`${-sign * 1e5}*(y - sin(t)) + cos(t)`, 0, { time: [0, 10 * sign], save: { count: 301 } });
      const { saved, steps } = await solve({ ...study, ...CPU, method, tolerance: 1e-7 });
      expect(steps[0]).toBeLessThan(600);
      saved.t.forEach((t, j) => expect(Math.abs(saved.states.y[j] - Math.sin(t))).toBeLessThan(3e-7));
    }
  },
);

test.each(["gauss-6", "gauss-8", "collocation-3-1"])("%s meets its tolerance at every save", async (method) => {
  const { saved } = await solve({ ...kepler, ...CPU, method, time: [0, 3], tolerance: 1e-10, save: { every: 0.07 } });
  saved.t.forEach((t, j) => expect(finalError({ final: saved.states }, keplerAt(t), j)).toBeLessThan(1e-8));
});

test.each(["implicit-euler", "radau-5"])(
  "%s finds the true root when a fixed step meets a transient",
  async (method) => {
    const { final } = await solve({
      ...fixture("problems/rober.json").study,
      ...CPU,
      method,
      time: [0, 40],
      step: 0.1,
    });
    // Hairer and Wanner give 0.7158, 9.185e-6 and 0.2842.
    expect(final.y1[0]).toBeCloseTo(0.7158, 2);
    expect(final.y2[0] * 1e6).toBeCloseTo(9.185, 1);
  },
);

test.each(["radau-5", "rodas-5p"])("%s starts where the Jacobian is infinite", async (method) => {
  const model = { equations: { x: "1", y: "sqrt(x)" } };
  const { final } = await solve({ ...CPU, model, ensemble: { x: 0, y: 0 }, method, time: [0, 1], tolerance: 1e-9 });
  expect(final.y[0]).toBeCloseTo(2 / 3, 7);
});

const doublePendulum = {
  model: {
    coordinates: { a: "p", b: "q" },
    hamiltonian: "(p^2 + 2*q^2 - 2*p*q*cos(a - b))/(2*(1 + sin(a - b)^2)) - 2*cos(a) - cos(b)",
  },
  ensemble: { a: 2, b: 1, p: 0, q: 0 },
  observe: { error: { drift: "energy" } },
};

test("a double pendulum under gauss-6 keeps its energy for 100,000 steps, and auto takes a Gauss method", async () => {
  const run = (method, steps) => solve({ ...doublePendulum, ...CPU, method, time: [0, 0.02 * steps], step: 0.02 });
  const [short, long, other] = [await run("gauss-6", 1e4), await run("gauss-6", 1e5), await run("tsit5", 1e5)];
  expect(long.observed.error[0]).toBeLessThan(Math.min(1e-7, 1.5 * short.observed.error[0]));
  expect(other.observed.error[0]).toBeGreaterThan(100 * long.observed.error[0]);
  expect((await run("auto", 10)).run).toMatchObject({
    method: "gauss-6",
    reasons: { method: expect.stringContaining("not separable") },
  });
});

describe("concurrent stages", () => {
  // Neighbours need fixed-point or Newton iteration, for few passes or many. From x = 9 the solution soon blows up.
  const mixed = {
    model: { equations: { x: "x^2 - y", y: "-k*(y - cos(t)*x)" }, parameters: { k: 1 } },
    ensemble: { k: { from: 0.1, to: 3000, count: 19, scale: "log" }, x: [0.2, 9], y: 0.5 },
    time: [0, 1],
    save: { at: [0.33, 1] },
  };

  test.each([
    ["gauss-6", { step: 0.05 }, GPU32, 2e-4],
    ["collocation-2-1", { tolerance: 1e-5, maxSteps: 500 }, GPU32, 1e-4],
    ["radau-5", { tolerance: 1e-7, maxSteps: 300 }, GPU64, 1e-7],
  ])("%s with %j agrees with the serial kernel and the CPU", async (method, stepping, on, bound) => {
    const cpu = await solve({ ...mixed, ...CPU, ...stepping, method });
    expect(cpu.run.stages).toBe("serial");
    const healthy = [...cpu.status.keys()].filter((m) => cpu.status[m] === 0);
    expect(healthy).toEqual(Array.from({ length: 19 }, (_, i) => 2 * i));
    for (const stages of ["concurrent", "serial"]) {
      const gpu = await solve({ ...mixed, ...on, ...stepping, method, stages });
      expect(gpu.run.stages).toBe(stages);
      expect([...gpu.status].map(Boolean)).toEqual([...cpu.status].map(Boolean));
      for (const m of healthy) {
        expect(finalError(gpu, { x: cpu.final.x[m], y: cpu.final.y[m] }, m)).toBeLessThan(bound);
        expect(Math.abs(gpu.saved.states.y[2 * m] - cpu.saved.states.y[2 * m])).toBeLessThan(bound);
      }
    }
  });

  test("asking for them where there are none gets a warning", async () => {
    const study = { ...kepler, ...CPU, time: [0, 1], step: 0.1, stages: "concurrent" };
    expect((await solve({ ...study, method: "gauss-4" })).run.warnings).toEqual([expect.stringContaining("the CPU")]);
    expect((await solve({ ...study, method: "rk4" })).run.warnings).toEqual([expect.stringContaining("rk4 is not")]);
  });

  test("a member's bits do not depend on the others in its workgroup", async () => {
    const study = { ...mixed, ...GPU32, method: "gauss-6", step: 0.05, stages: "concurrent", verify: false };
    const all = await solve(study);
    const pair = await solve({ ...study, ensemble: { k: [3000, 0.1], x: [0.2], y: 0.5 } });
    expect([...pair.final.y]).toEqual([all.final.y[36], all.final.y[0]]);
  });
});

test("a fixed step whose stages have no solution gives no-convergence, at the last good time", async () => {
  const result = await solve({
    ...scalar("y^2", [0.1, 0.2], { time: [0, 3] }),
    ...CPU,
    method: "implicit-euler",
    step: 1,
  });
  expect(statusesOf(result)).toEqual(["ok", "no-convergence"]);
  expect([result.t[1], result.final.y[1]]).toEqual([1, expect.closeTo((1 - Math.sqrt(0.2)) / 2, 14)]);
});

describe("large stiff systems", () => {
  /** Heat on a rod, whose slowest mode decays at a known rate. `coupled` adds a term that is 0 on it and fills the Jacobian. */
  function rod(n, coupled) {
    const each = (entry) => Object.fromEntries(Array.from({ length: n }, (_, i) => [`u${i + 1}`, entry(i + 1)]));
    const u = (i) => (i < 1 || i > n ? "0" : `u${i}`);
    const shape = (i) => Math.sin((Math.PI * i) / (n + 1));
    const decay = Math.exp(-0.4 * ((n + 1) * Math.sin(Math.PI / (2 * n + 2))) ** 2);
    const tilt = Object.values(each((i) => `${(n + 1 - 2 * i) / n}*${u(i)}`)).join(" + ");
    const equations = each((i) => `${(n + 1) ** 2}*(${u(i - 1)} - 2*${u(i)} + ${u(i + 1)})${coupled ? " + tilt" : ""}`);
    const study = { model: { equations, definitions: { tilt } }, ensemble: each(shape), time: [0, 0.1] };
    return { study, expected: each((i) => shape(i) * decay) };
  }

  test.each([
    [200, false, { ...CPU, method: "radau-5" }],
    [200, false, { ...CPU, method: "rodas-5p" }],
    [200, true, { ...CPU, method: "radau-5" }],
    [33, true, { ...GPU32, method: "radau-5", stages: "concurrent" }],
    [20, false, { ...GPU64, method: "rodas-5p" }],
  ])("%i states (full Jacobian: %s) with %j", async (n, coupled, settings) => {
    const { study, expected } = rod(n, coupled);
    const result = await solve({ ...study, ...settings, tolerance: 1e-5 });
    expect(finalError(result, expected)).toBeLessThan(1e-5);
    expect(result.steps[0]).toBeLessThan(30);
  });
});

test.each(["radau-5", "trapezoid", "gauss-6"])("saving leaves the bits of %s as they are", async (method) => {
  const study = { ...kepler, ...CPU, method, time: [0, 12], step: 0.04 };
  expect((await solve({ ...study, save: { count: 37 } })).final).toEqual((await solve(study)).final);
});
