import { describe, expect, test } from "vitest";
import { solve } from "../src/node.js";
import { expectClose } from "./support/close.js";
import { withDevice } from "./support/devices.js";
import { CPU, CPU32, GPU32, GPU64, scalar } from "./support/studies.js";

const { sin, cos, exp, PI } = Math;
/** x = sin t */
const sine = (rest) => ({
  model: { coordinates: { x: "v" }, hamiltonian: "(v^2 + x^2)/2" },
  ensemble: { x: 0, v: 1 },
  time: [0, 10],
  ...CPU,
  ...rest,
});
const observedBy = async (study) => Object.values((await solve(study)).observed).map((column) => column[0]);

function momentsOfSine(a, b) {
  const mean = (cos(a) - cos(b)) / (b - a);
  return [mean, 0.5 - (sin(2 * b) - sin(2 * a)) / (4 * (b - a)) - mean ** 2];
}

describe.each([
  { label: "tsit5", on: { method: "tsit5", tolerance: 1e-8 }, bound: 5e-8 },
  { label: "dop853, whose steps are long", on: { method: "dop853", tolerance: 1e-12 }, bound: 1e-11 },
  { label: "dprkn6, which has no dense output", on: { method: "dprkn6", tolerance: 1e-10 }, bound: 1e-9 },
  { label: "a fixed step", on: { method: "blanes-moan-rkn-6", step: 0.03 }, bound: 5e-9 },
  { label: "cpu f32", on: { ...CPU32, method: "rk4", step: 1e-4 }, bound: 1e-6 },
  { label: "gpu f32, adaptive", on: { ...GPU32, method: "tsit5", tolerance: 1e-6 }, bound: 1e-5 },
  { label: "gpu f32, fixed", on: { ...GPU32, method: "rk4", step: 0.03 }, bound: 1e-6 },
])("$label", ({ on, bound }) => {
  test.each([1, -1])("extremes and moments of a sine, in direction %i", async (sign) => {
    const after = 8.01 * sign;
    const observe = {
      top: { max: "x" },
      bottom: { min: "x" },
      mean: { mean: "x" },
      variance: { variance: "x" },
      lateTop: { max: "abs(x)", after },
      lateMean: { mean: "x", after },
      lateVariance: { variance: "x", after },
    };
    const result = await solve(sine({ ...on, time: [0, 10 * sign], observe }));
    expectClose(
      Object.values(result.observed).map((column) => column[0]),
      [1, -1, ...momentsOfSine(0, 10 * sign), sin(8.01), ...momentsOfSine(after, 10 * sign)],
      bound,
    );
    expect(result.verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
  });
});

test("df64 finds a peak between steps", async () => {
  const observe = { top: { max: "y" }, mean: { mean: "y" } };
  const study = scalar("1 - t", 0, { ...GPU64, method: "heun", step: 0.3, time: [0, 2], observe });
  expectClose(await observedBy(study), [0.5, 1 / 3], 1e-11);
});

test("formulas that are sharper than the solution are resolved, and leave its steps alone", async () => {
  const observe = {
    nearest: { min: "abs(x - 0.3)" },
    positive: { mean: "x > 0" },
    size: { mean: "abs(x)" },
    fast: { mean: "sin(200*t)^2" },
    ripple: { max: "sin(200*t)*exp(-(t - 500.5*pi/200)^2)" },
    offset: { variance: "1e8 + x" },
  };
  const stepping = { method: "dop853", tolerance: 1e-10 };
  const result = await solve(sine({ ...stepping, observe }));
  const expected = [0, (2 * PI) / 10, (7 + cos(10)) / 10, 0.5 - sin(4000) / 8000, 1, momentsOfSine(0, 10)[1]];
  expectClose(
    Object.values(result.observed).map((column) => column[0]),
    expected,
    2e-8,
  );
  expect(result.final).toEqual((await solve(sine(stepping))).final);
});

test("`after` serves final and drift too, and may differ by member", async () => {
  const observe = { end: { final: "y", after: "wait" }, change: { drift: "y", after: "wait" } };
  const study = { ...CPU, parameters: { wait: 0 }, ensemble: { wait: [-1, 0.55, 3] }, time: [0, 2], observe };
  for (const stepping of [{ tolerance: 1e-12 }, { step: 0.02 }]) {
    const { observed } = await solve(scalar("-y", 1, { ...study, ...stepping }));
    expectClose(observed.end, [exp(-2), exp(-2), NaN], 1e-11);
    expectClose(observed.change, [1 - exp(-2), 1 - exp(-1.45), NaN], 1e-10);
  }
});

test("a formula that is NaN on the way gives NaN, unless that is before `after`", async () => {
  const observe = {
    top: { max: "sqrt(y)" },
    mean: { mean: "sqrt(y)" },
    lateLeast: { min: "sqrt(y)", after: 2 },
    lateMean: { mean: "sqrt(y)", after: 2 },
  };
  for (const stepping of [{ tolerance: 1e-9 }, { step: 0.003 }]) {
    const study = scalar(1, -1, { ...CPU, ...stepping, time: [0, 5], observe });
    expectClose(await observedBy(study), [NaN, NaN, 1, 14 / 9], 1e-7);
  }
});

test("a run of no length gives the values at its start", async () => {
  const observe = { a: { max: "v" }, b: { mean: "v" }, c: { variance: "v" }, d: { lyapunov: 1 } };
  for (const stepping of [{}, { step: 0.1 }])
    expectClose(await observedBy(sine({ ...stepping, time: [1, 1], observe })), [1, 1, 0, NaN], 0);
});

test("a member that fails keeps what it saw, and spoils no other", async () => {
  const observe = { top: { max: "y" }, mean: { mean: "y" } };
  const { observed, final, t } = await solve(
    scalar("y^2", [0.5, 2, 0.25], { ...CPU, method: "rk4", step: 1e-3, time: [0, 1], observe }),
  );
  expect(t[1]).toBeLessThan(0.51);
  expect(observed.top).toEqual(final.y);
  expectClose([observed.mean[0], observed.mean[2]], [Math.log(2), Math.log(4 / 3)], 1e-12);
});

test.each([
  [{ maximum: "x" }, /observe\.it: unknown key "maximum"/],
  [{ max: "x", min: "x" }, /observe\.it: an observable is of one kind/],
  [{ mean: "x", after: "x" }, /observe\.it\.after: only parameters/],
  [{ mean: "x", after: 10 }, /observe\.it\.after: 10 is not before the end/],
  [{ lyapunov: 3 }, /observe\.it\.lyapunov:.*has 2, not 3/],
  [{ megno: false }, /observe\.it\.megno: expected true/],
  [{ sensitivity: "x", to: "w" }, /observe\.it\.to: "w" is not a parameter or a state/],
])("the observable %o is refused", async (it, message) => {
  await expect(solve(sine({ observe: { it } }))).rejects.toThrow(message);
});

test("two columns of one name are refused, and any name works", async () => {
  const clash = sine({ observe: { a_count: { max: "x" } }, events: { a: { when: "x" } } });
  await expect(solve(clash)).rejects.toThrow(/events\.a: observe\.a_count gives the column "a_count" too/);
  const observe = JSON.parse('{ "__proto__": { "max": "x" }, "__proto__.best": { "min": "x" } }');
  expectClose(await observedBy(sine({ observe })), [1, -1], 1e-5);
});

describe("verification", () => {
  const on = { ...GPU32, method: "rk4", step: 0.1, ensemble: { x: [0.1, 0.2, 0.3], v: 1 } };
  const rewrite = (code) => code.replaceAll("0.734375f", "0.5f");

  test.each([
    { observe: { it: { mean: "v*v - 0.734375" } } },
    { events: { it: { when: "x - 0.734375", action: "stop" } } },
  ])("catches a device that is wrong only in %o", async (watching) => {
    const run = (device) => solve(sine({ ...on, ...watching }), { device });
    await expect(withDevice({ rewrite }, run)).rejects.toThrow(/computes wrongly/);
  });

  test("blames the precision, not the device, for a formula that f32 cannot hold", async () => {
    const { verification } = await solve(sine({ ...on, observe: { it: { max: "(x + 1e6*t) - 1e6*t" } } }));
    expect(verification.verdict).toBe("sensitive");
    expect(verification.message).toMatch(/parts its it from/);
  });
});
