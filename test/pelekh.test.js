import { describe, expect, test } from "vitest";
import { solve, stabilityOf } from "../src/node.js";
import { COUPLED_STIFF_END, coupledStiff, measuredOrder, referenceEnd, vanDerPol } from "./support/convergence.js";
import { CPU, finalError, scalar, statusesOf, TARGETS } from "./support/studies.js";

const METHODS = [
  ["pelekh-1", 1, (z) => 1 / (1 - z)],
  ["pelekh-2", 2, (z) => (1 + z / 2) / (1 - z / 2)],
  ["pelekh-3", 3, (z) => (1 + z / 3) / (1 - (2 * z) / 3 + z ** 2 / 6)],
  ["pelekh-monotone-1", 1, (z) => 1 / (1 - z)],
  ["pelekh-monotone-2", 2, (z) => 1 / (1 - z + z ** 2 / 2)],
  ["pelekh-monotone-3", 3, (z) => 1 / (1 - z + z ** 2 / 2 - z ** 3 / 6)],
];

/** y = 2/(1 + 2t²) */
const bell = scalar("-2*t*y^2", 2 / 1.5, { time: [0.5, 2] });
const BELL_END = { y: 2 / 9 };
const testEquation = (z, rest) =>
  scalar("z*y", 1, { parameters: { z: 0 }, ensemble: { z }, time: [0, 1], step: 1, ...rest });

/** One step by the paper's formulas. */
function stepByFormula(f, t, y, h, { order, monotone, alpha2: a2, alpha3: a3 }) {
  const w = 2 - 3 * a2;
  const beta = (a3 * (a3 - a2)) / (a2 * w);
  const k1 = f(t, y);
  const k2 = f(t + a2 * h, y + a2 * h * k1);
  const k3 = f(t + a3 * h, y + h * ((a3 - beta) * k1 + beta * k2));
  const [s1, s2] = [h * k1, (h * (k2 - k1)) / (2 * a2)];
  const s3 = ((h * w) / 6) * (k1 / (a2 * a3) - k2 / (a2 * (a3 - a2)) + k3 / (a3 * (a3 - a2)));
  const b1 = s1 / y;
  const b2 = (s2 - b1 * s1) / y;
  const b3 = (s3 - b1 * s2 - b2 * s1) / y;
  if (monotone) return y / [1 - b1, 1 - b1 - b2, 1 - b1 - b2 - b3][order - 1];
  const delta = s1 ** 2 - y * s2;
  const [q1, q2] = [(y * s3 - s1 * s2) / delta, (s2 ** 2 - s1 * s3) / delta];
  return [y ** 2 / (y - s1), y + s1 ** 2 / (s1 - s2), (y + s1 + q1 * y) / (1 + q1 + q2)][order - 1];
}

describe.each(METHODS)("%s", (method, order, amplification) => {
  const own = { order, monotone: method.includes("monotone"), alpha2: 0.3, alpha3: 0.8 };

  test("a step follows the paper's formulas, with the default nodes and with others", async () => {
    for (const [spec, nodes] of [
      [method, { alpha2: 0.5, alpha3: 1 }],
      [{ pelekh: own }, {}],
    ]) {
      const { final } = await solve({ ...bell, ...CPU, method: spec, time: [0.5, 0.625], step: 0.125 });
      const expected = stepByFormula((t, y) => -2 * t * y * y, 0.5, 2 / 1.5, 0.125, { ...own, ...nodes });
      expect(final.y[0]).toBeCloseTo(expected, 13);
    }
  });

  test(`it has order ${order} on nonlinear problems`, async () => {
    const coupled = { ...vanDerPol(1, 2, -0.5), time: [0, 0.5] };
    for (const spec of [method, { pelekh: own }]) {
      expect(await measuredOrder({ ...bell, method: spec }, BELL_END, 256)).toBeCloseTo(order, 0);
      expect(await measuredOrder({ ...coupled, method: spec }, await referenceEnd(coupled), 256)).toBeGreaterThan(
        order - 0.3,
      );
    }
  });

  test("it multiplies y by R(z) on the test equation, step after step and at any scale", async () => {
    const zs = [0.5, 0.01, 0, -0.01, -1, -1.9, -3.5, -10, -1e3, -1e6];
    for (const start of [1, -1e-150, 1e200]) {
      const { final } = await solve({
        ...testEquation(zs),
        ...CPU,
        method,
        time: [0, 3],
        ensemble: { y: start, z: zs },
      });
      zs.forEach((z, i) => expect(final.y[i] / start / amplification(z) ** 3).toBeCloseTo(1, 7));
    }
  });

  test.each([
    ["starts at a zero", "cos(t)", 0, Math.sin(2)],
    ["starts at a double zero", "sin(t)", 0, 1 - Math.cos(2)],
    ["crosses a zero", "1 + y^2", Math.tan(-0.7), Math.tan(1.3)],
    ["starts next to a zero", "1 - y^2", 1e-300, Math.tanh(2)],
  ])("it keeps its order where y %s", async (_, rate, start, y) => {
    const study = scalar(rate, start, { method, time: [0, 2] });
    expect(await measuredOrder(study, { y }, 128, 4)).toBeGreaterThan(order - 0.3);
  });

  test("vanishing denominators leave it finite", async () => {
    const equations = { rest: "0", zero: "-zero", line: "1", pole: "pole", bend: "2*bend" };
    const ensemble = { rest: 3, zero: 0, line: -1, pole: 1, bend: 1 };
    const result = await solve({ ...CPU, method, model: { equations }, ensemble, time: [0, 1], step: 1 });
    expect(statusesOf(result)).toEqual(["ok"]);
    expect([result.final.rest[0], result.final.zero[0]]).toEqual([3, 0]);
    for (const name of ["pole", "bend"]) expect(result.final[name][0]).toBeGreaterThanOrEqual(2);
  });

  test("it does not step through a blow-up", async () => {
    const result = await solve(scalar("y^2", 1, { ...CPU, method, time: [0, 2], step: 0.013 }));
    expect(statusesOf(result)).toEqual(["non-finite"]);
  });

  test("it is stable on an uncoupled stiff model; on a coupled one it is wrong, and warns", async () => {
    const model = { equations: { u: "-u", w: "-1000*w" } };
    const uncoupled = await solve({ ...coupledStiff, ...CPU, model, method, step: 0.01 });
    expect(finalError(uncoupled, { u: 1 / Math.E, w: 0 })).toBeLessThan(0.01 ** order);
    expect(uncoupled.run.warnings).toEqual([]);
    const coupled = await solve({ ...coupledStiff, ...CPU, method, step: 0.01 });
    expect(finalError(coupled, COUPLED_STIFF_END)).toBeGreaterThan(0.1);
    expect(coupled.run.warnings[0]).toMatch(/stable only for uncoupled.*the rate of "u" depends on "w"/);
  });

  test("it is wrong on a stiff equation with a forcing term too, and warns where the step makes it stiff", async () => {
    const study = scalar("-1000*(y - cos(t)) - sin(t)", 1, { ...CPU, method, time: [0, 1] });
    const [long, short] = [await solve({ ...study, step: 0.01 }), await solve({ ...study, step: 0.0005 })];
    expect(finalError(long, { y: Math.cos(1) })).toBeGreaterThan(1e-3);
    expect(long.run.warnings[0]).toMatch(/The rate of "y" is not, and is stiff at this step/);
    expect(finalError(short, { y: Math.cos(1) })).toBeLessThan(1e-6);
    expect(short.run.warnings).toEqual([]);
  });

  test.each(TARGETS.slice(1))("$label agrees with f64, at saves too", async ({ on, accuracy }) => {
    const model = { equations: { y: "-2*t*y^2", s: "1 - s^2", fast: "-300*fast" } };
    const study = { model, ensemble: { y: 1, s: 0, fast: 1 }, method, time: [0.5, 2], step: 0.04, save: { count: 8 } };
    const [found, expected] = [await solve({ ...study, ...on }), await solve({ ...study, ...CPU })];
    expect(found.verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
    for (const [name, values] of Object.entries(expected.saved.states))
      values.forEach((value, j) => expect(Math.abs(found.saved.states[name][j] - value)).toBeLessThan(accuracy));
  });
});

test("pelekh-monotone-3 is not A-stable, but A(88.23°)-stable", () => {
  expect(stabilityOf("pelekh-monotone-3").testEquation.angle).toBeCloseTo(88.23, 2);
});

describe("the variable order", () => {
  const method = "pelekh";

  test.each(TARGETS)("meets its tolerance at every save ($label)", async ({ on }) => {
    const tolerance = on.precision === "f32" ? 1e-5 : 1e-6;
    const model = { equations: { y: "-2*t*y^2", s: "cos(t)" } };
    const study = { model, ensemble: { y: 2, s: 0 }, time: [0, 4], save: { count: 12 } };
    const { saved, verification } = await solve({ ...study, ...on, method, tolerance });
    expect(verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
    saved.t.forEach((t, j) =>
      expect(finalError({ final: saved.states }, { y: 2 / (1 + 2 * t * t), s: Math.sin(t) }, j)).toBeLessThan(
        2 * tolerance,
      ),
    );
  });

  test("bounds the error over the whole span, backwards too", async () => {
    for (const tolerance of [1e-3, 1e-6, 1e-9]) {
      const result = await solve(scalar("cos(t)", Math.sin(20), { ...CPU, method, time: [20, 0], tolerance }));
      expect(Math.abs(result.final.y[0])).toBeLessThan(2 * tolerance);
    }
  });

  test("takes order 1 where stiff decay favours it, which order 2 would not damp", async () => {
    const result = await solve(scalar("-1e6*y", 1, { ...CPU, method, time: [0, 1], tolerance: 1e-3 }));
    expect(Math.abs(result.final.y[0])).toBeLessThan(1e-20);
    expect(result.steps[0]).toBeLessThan(1e4);
  });

  test("solves the coupled stiff model, but with the short steps of an explicit method", async () => {
    const result = await solve({ ...coupledStiff, ...CPU, method, tolerance: 1e-3 });
    expect(finalError(result, COUPLED_STIFF_END)).toBeLessThan(1e-3);
    expect(result.steps[0]).toBeGreaterThan(500);
    expect(result.run.warnings[0]).toMatch(/this model is coupled/);
  });

  test("passes a jump in the rate", async () => {
    const result = await solve(scalar("t < 0.3 ? 1 : -2", 1, { ...CPU, method, time: [0, 1], tolerance: 1e-6 }));
    expect(statusesOf(result)).toEqual(["ok"]);
    expect(result.final.y[0]).toBeCloseTo(-0.1, 5);
  });

  test("shortens a step that leaves the domain", async () => {
    const study = scalar("-sqrt(y)", 1, { ...CPU, method, time: [0, 1.9], step: 1.9, tolerance: 1e-7 });
    expect((await solve(study)).final.y[0]).toBeCloseTo(0.0025, 6);
  });

  test("has order 3 with a fixed step", async () => {
    expect(await measuredOrder({ ...bell, method }, BELL_END, 256)).toBeCloseTo(3, 0);
  });
});

test.each([
  [{ order: 4 }, /method.pelekh.order: expected a whole number from 1 to 3/],
  [{ monotone: true }, /method.pelekh: the monotone methods have a fixed order/],
  [{ order: 2, alpha2: 0 }, /method.pelekh.alpha2: alpha2 must differ from 0/],
  [{ order: 3, alpha2: "2/3" }, /method.pelekh.alpha2: alpha2 must differ from 2\/3/],
  [{ alpha3: 0.5 }, /method.pelekh.alpha3: alpha3 must differ from alpha2/],
  [{ alpha_2: 0.4 }, /Did you mean "alpha2"/],
])("%j is refused", (pelekh, message) =>
  expect(solve(testEquation(-1, { method: { pelekh } }))).rejects.toThrow(message),
);

test("order 2 takes nodes that only order 3 cannot", async () => {
  const method = { pelekh: { order: 2, alpha2: "2/3" } };
  expect(await measuredOrder({ ...bell, method }, BELL_END, 256)).toBeCloseTo(2, 0);
});
