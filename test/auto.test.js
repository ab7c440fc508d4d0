// What `auto` chooses, and the reasons that it gives.
import { expect, test } from "vitest";
import { listMethods, solve } from "../src/node.js";
import { prepare } from "../src/run/solve.js";
import { chooseTarget } from "../src/run/target.js";
import { withDevice } from "./support/devices.js";
import { GPU32, kepler, lorenz, scalar } from "./support/studies.js";

const springs = (accelerations) => ({
  model: { coordinates: { x: "u", y: "v" }, accelerations },
  ensemble: { x: 1, y: 0, u: 0, v: 0 },
});
const isSymplectic = (name) => listMethods().some((method) => method.name === name && method.symplectic);

test.each([
  ["a Hamiltonian", kepler, true],
  [
    "a relativistic particle",
    { model: { coordinates: { x: "p" }, hamiltonian: "sqrt(1 + p^2) + x^2" }, ensemble: { x: 1, p: 0 } },
    true,
  ],
  ["unequal masses on springs", springs({ x: "(y - 2*x)/3", y: "x - 2*y" }), true],
  ["forces with a curl", springs({ x: "-y", y: "x" }), false],
  ["friction", springs({ x: "-x - 0.1*u", y: "-y" }), false],
  ["first-order equations", lorenz, false],
])("with a step, %s gets a fitting method", async (_, study, symplectic) => {
  const { run } = await solve({ ...study, time: [0, 1], step: 0.01 });
  expect([isSymplectic(run.method), run.steps]).toEqual([symplectic, 100]);
  expect(run.reasons.method).toMatch(/step is fixed/);
});

test("with no step, even a Hamiltonian gets an adaptive method", async () => {
  const { run } = await solve({ ...kepler, time: [0, 1] });
  expect(isSymplectic(run.method)).toBe(false);
  expect(run.reasons.method).toMatch(/adaptive/);
});

const scan = (rest) => ({
  ...lorenz,
  ensemble: { ...lorenz.ensemble, rho: { from: 0, to: 50, count: 1e6 } },
  time: [0, 10],
  method: "tsit5",
  ...rest,
});
const large = (rate, y, time) => scalar(rate, y, { samples: 1e6, time, step: 0.01 });

test.each([
  ["a large job with a step", scan({ step: 0.01 }), "f32", /hardware GPU/],
  ["a loose tolerance", scan({ tolerance: 1e-4 }), "f32", /f32 can meet/],
  ["a tight tolerance", scan({ tolerance: 1e-9 }), "df64", /f32 cannot/],
  ["a tolerance near round-off", scan({ tolerance: 1e-13 }), "f64", /needs f64/],
  ["a small job", { ...lorenz, time: [0, 1] }, "f64", /too small/],
  ["numbers beyond f32", large("-1e-60*y^2", 1e50, [0, 100]), "f64", /beyond the range/],
  ["forcing at a late time", large("sin(t)", 0, [1e7, 1e7 + 100]), "df64", /resolves it only/],
])("on a hardware GPU, %s runs in the right precision", (_, study, precision, reason) =>
  withDevice({ asHardware: true }, async (device) => {
    const target = await chooseTarget(await prepare(study), device);
    expect([target.precision, Boolean(target.lease)]).toEqual([precision, precision !== "f64"]);
    expect(Object.values(target.reasons).join()).toMatch(reason);
  }),
);

test("a software adapter is never taken", () =>
  withDevice({}, async (device) => {
    Object.defineProperty(device, "adapterInfo", { value: { vendor: "google", architecture: "swiftshader" } });
    const target = await chooseTarget(await prepare(scan({ step: 0.01 })), device);
    expect([target.precision, target.lease]).toEqual(["f64", undefined]);
    expect(target.reasons.backend).toMatch(/software/);
  }));

test("an explicit precision is kept, with a warning where numbers leave its range", async () => {
  const model = { coordinates: { r: "v" }, accelerations: { r: "-1.327e20*r/abs(r)^3" } };
  const { run } = await solve({
    ...GPU32,
    model,
    ensemble: { r: 1.5e13, v: 0 },
    time: [0, 1e6],
    step: 1e5,
    verify: false,
  });
  expect(run.precision).toBe("f32");
  expect(run.warnings.join()).toMatch(/beyond the range of f32/);
});

test.each([
  [{ backend: "gpu", precision: "f64" }, /WebGPU has no f64/],
  [{ backend: "cpu", precision: "df64" }, /df64 is for the GPU/],
])("%j is refused, not changed", (keys, message) =>
  expect(solve({ ...lorenz, time: [0, 1], ...keys })).rejects.toThrow(message),
);
