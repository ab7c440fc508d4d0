import { describe, expect, test } from "vitest";
import { adjoint, compose, listMethods, solve, stabilityGrid, stabilityOf } from "../src/node.js";
import { workspace } from "./support/command.js";
import { CPU } from "./support/studies.js";

const collocation = (nodes, derivatives) => ({ collocation: { nodes, derivatives } });
const at = (coefficients, z) => coefficients.reduceRight((total, c) => total * z + c, 0);
const modulus = (R, re, im) => stabilityGrid(R, { re: [re, re], im: [im, im], columns: 2, rows: 2 }).values[0];

describe("on the test equation", () => {
  test("collocation-3-1 has the R(z) of its scheme", () => {
    expect(stabilityOf("collocation-3-1").testEquation.formula).toBe(
      "(29160 + 9720*z + 1404*z^2 + 108*z^3 + 4*z^4) / " +
        "(29160 - 19440*z + 6264*z^2 - 1296*z^3 + 193*z^4 - 22*z^5 + 2*z^6)",
    );
  });

  test.each([
    ["collocation-3-0", 3, 89.32, false],
    ["collocation-2-1", 4, 86.04, false],
    ["collocation-3-1", 6, 79.44, true],
    ["collocation-2-2", 6, 77.41, true],
    ["collocation-4-1", 8, 72.0, true],
    ["collocation-3-2", 9, 66.43, true],
    ["pelekh-monotone-3", 3, 88.23, false],
  ])("%s has order %i and an angle of %f°", (name, order, angle, hasLeftPoles) => {
    const { testEquation, ...stability } = stabilityOf(name);
    expect(stability).toMatchObject({ order, summary: `A(${angle.toFixed(2)}°)-stable` });
    expect(testEquation).toMatchObject({ aStable: false, lStable: false, atInfinity: 0 });
    expect(testEquation.leftPoles.length > 0).toBe(hasLeftPoles);
    for (const { re, im } of testEquation.poles) expect(modulus(testEquation, re, im)).toBeGreaterThan(1e9);
  });

  test.each([
    ["implicit-euler", "L-stable", "1 / (1 - z)"],
    ["trapezoid", "A-stable", "(2 + z) / (2 - z)"],
    ["gauss-4", "A-stable", "(12 + 6*z + z^2) / (12 - 6*z + z^2)"],
    ["gauss-8", "A-stable", "(1680 + 840*z + 180*z^2 + 20*z^3 + z^4) / (1680 - 840*z + 180*z^2 - 20*z^3 + z^4)"],
    ["radau-5", "L-stable", "(60 + 24*z + 3*z^2) / (60 - 36*z + 9*z^2 - z^3)"],
    ["pelekh-1", "L-stable", "1 / (1 - z)"],
    ["pelekh-2", "A-stable", "(2 + z) / (2 - z)"],
    ["pelekh-3", "L-stable", "(6 + 2*z) / (6 - 4*z + z^2)"],
    ["pelekh-monotone-2", "L-stable", "2 / (2 - 2*z + z^2)"],
    ["slonovsky-tesak-3", "L-stable", "(6 + 2*z) / (6 - 4*z + z^2)"],
    ["slonovsky-tesak-4", "A-stable", "(12 + 6*z + z^2) / (12 - 6*z + z^2)"],
    [collocation([0, 1], 1), "A-stable", "(12 + 6*z + z^2) / (12 - 6*z + z^2)"],
    [collocation(["1/4"], 0), "stable on the real axis for −4 ≤ z ≤ 0", "(4 + 3*z) / (4 - z)"],
  ])("%j is %s", (method, summary, formula) => {
    expect(stabilityOf(method)).toMatchObject({ summary, testEquation: { formula } });
  });

  test("Rodas is L-stable in spite of its rounded coefficients, with one repeated pole", () => {
    expect(stabilityOf("rodas-4")).toMatchObject({ summary: "L-stable", testEquation: { poles: [{ re: 4, im: 0 }] } });
    expect(stabilityOf("radau-9").summary).toBe("L-stable");
  });

  test("explicit methods have their known intervals", () => {
    const of = (name) => stabilityOf(name).testEquation;
    expect(of("heun")).toMatchObject({ realInterval: expect.closeTo(2, 12), imaginaryInterval: 0, angle: undefined });
    expect(of("rk4").realInterval).toBeCloseTo(2.785293563405282, 12);
    expect(of("rk4").imaginaryInterval).toBeCloseTo(Math.sqrt(8), 12);
    expect(of("dopri5").numerator[6]).toBeCloseTo(1 / 600, 14);
  });

  test.each([
    [[0.21, 0.57, 0.93], 2],
    [["sqrt(2)/2", 1], 1],
    [[0.3, 0.31, 1], 0],
    [[0.45, 0.7], 1],
  ])("the angle for the nodes %j is the widest that a fine search finds stable", (nodes, derivatives) => {
    const { testEquation: R } = stabilityOf(collocation(nodes, derivatives));
    const largestAt = (degrees) => {
      const [cos, sin] = [Math.cos, Math.sin].map((f) => f((degrees * Math.PI) / 180));
      const radii = Array.from({ length: 8000 }, (_, i) => 0.1 * 1.001 ** i);
      return Math.max(...radii.map((r) => modulus(R, -r * cos, r * sin)));
    };
    expect(largestAt(R.angle - 0.01)).toBeLessThan(1);
    expect(largestAt(R.angle + 0.01)).toBeGreaterThan(1);
  });

  test("a tiny island of instability around a pole sets the angle", () => {
    const { angle, leftPoles } = stabilityOf("collocation-5-2").testEquation;
    const toPole = Math.min(...leftPoles.map(({ re, im }) => (Math.atan2(Math.abs(im), -re) * 180) / Math.PI));
    expect(angle).toBeLessThan(toPole);
    expect(angle).toBeGreaterThan(toPole - 0.01);
  });

  test("a hybrid is described by its parts", () => {
    const { parts } = stabilityOf({ hybrid: { fast: "heun", stable: "radau-3", window: 4, threshold: 1 } });
    expect(parts).toMatchObject([
      { role: "fast", method: "heun" },
      { role: "stable", summary: "L-stable" },
    ]);
  });
});

describe("every method does what its analysis says", () => {
  const all = [...listMethods().map(({ name }) => name), collocation([0.15, "1/2", 0.9], 1)].map((method) => ({
    method,
    stability: stabilityOf(method),
  }));

  test("only the map of Wisdom and Holman has no linear analysis", () => {
    const bare = all.filter(({ stability }) => !(stability.testEquation ?? stability.oscillator ?? stability.parts));
    expect(bare.map(({ method }) => method)).toEqual(["wisdom-holman"]);
  });

  test.each(all.filter(({ stability }) => stability.testEquation))("$method", async ({ method, stability }) => {
    const { numerator, denominator } = stability.testEquation;
    const z = [-0.3, -2.5, 0.4];
    // Damping alone is the test equation for the velocity. The eighth step is past any method's start.
    const model = { coordinates: { x: "v" }, accelerations: { x: "z*v" }, parameters: { z: 0 } };
    const study = { ...CPU, model, ensemble: { x: 1, v: 1, z }, time: [0, 8], step: 1, save: { at: [7, 8] }, method };
    const { v } = (await solve(study)).saved.states;
    z.forEach((value, m) =>
      expect(v[2 * m + 1] / v[2 * m]).toBeCloseTo(at(numerator, value) / at(denominator, value), 8),
    );
  });

  test.each(all.filter(({ stability }) => stability.oscillator?.interval))("$method", async ({ method, stability }) => {
    const { interval } = stability.oscillator;
    const steps = [
      ...Array.from({ length: 100 }, (_, i) => (interval * (i + 0.9)) / 100),
      interval - 1e-7,
      interval + 1e-7,
    ];
    const model = { coordinates: { x: "v" }, accelerations: { x: "-x" }, parameters: { h: 1 } };
    const ensemble = { h: steps, x: [1, 0], v: "1 - x" };
    const { x, v } = (await solve({ ...CPU, model, ensemble, time: [0, "h"], step: "h", method })).final;
    const discriminants = steps.map((_, i) => ((x[2 * i] - v[2 * i + 1]) / 2) ** 2 + x[2 * i + 1] * v[2 * i]);
    expect(discriminants.findIndex((value) => value > 0)).toBe(101);
  });
});

describe("on the harmonic oscillator", () => {
  test.each([
    ["verlet", 2],
    ["ruth-3", 2.507],
    ["forest-ruth-4", 1.573],
    // The matrix touches −I on the way, which is no instability.
    [compose(["verlet", "verlet", "verlet"]), 6],
    // Unequal halves open a band at 2√2, far narrower than any scan.
    [compose(["verlet", "verlet"], [0.500001, 0.499999]), 2.828],
  ])("%j is stable up to %f", (method, interval) => {
    expect(stabilityOf(method).oscillator.interval).toBeCloseTo(interval, 2.8);
  });

  test("Verlet's half trace", () => expect(stabilityOf("verlet").oscillator.formula).toBe("(2 - x^2) / 2"));

  test("dprkn6 gains a little at any step", () => {
    const { interval, practicalInterval } = stabilityOf("dprkn6").oscillator;
    expect(interval).toBe(0);
    expect(practicalInterval).toBeGreaterThan(3);
  });

  test("the order of a user's own coefficients is found", () => {
    for (const { name, order, family } of listMethods()) {
      if (family === "splitting") expect(stabilityOf(adjoint(name)).order, name).toBe(order);
    }
    const outer = 1 / (2 - 2 ** (1 / 9));
    expect(stabilityOf(compose(Array(3).fill("kahan-li-8"), [outer, 1 - 2 * outer, outer])).order).toBe(10);
    const asSplitting = stabilityOf(compose(["blanes-casas-rkn-8"]));
    expect(asSplitting).toMatchObject({ order: 4, notes: [expect.stringMatching(/order is 8 where/)] });
    expect(stabilityOf({ rkn: { b: [0.5, 0.5], c: [0.3, 0.9] } }).order).toBe(1);
  });
});

describe("liouville stability", () => {
  test("prints the verdict and the poles, and draws the region", async () => {
    const { run, read } = workspace();
    const { status, stdout } = await run("stability", "collocation-3-1", "--plot", "r.svg");
    expect(status).toBe(0);
    expect(stdout).toMatch(/order +6\nstability +A\(79.44°\)-stable/);
    expect(stdout).toMatch(/left half-plane +-\d.* ± .*i/);
    expect(read("r.svg")).toMatch(/79.44°.*poles.*Re z/s);
  });

  test("takes a table, or a study's file", async () => {
    const method = { rkn: { b: [1], c: [0.5] } };
    const model = { coordinates: { x: "v" }, accelerations: { x: "-x" } };
    const { run } = workspace({ "s.json": { model, method, ensemble: { x: 1, v: 0 }, time: [0, 1], step: 0.1 } });
    for (const given of ["{ rkn = { b = [1], c = [0.5] } }", "s.json"]) {
      const { stdout } = await run("stability", given, "--json", "--plot", "r.svg");
      expect(JSON.parse(stdout)).toMatchObject({ order: 2, oscillator: { interval: expect.closeTo(2, 9) } });
    }
  });

  test.each([
    [["rk5"], /unknown method "rk5". Did you mean/],
    [["auto"], /chooses by the study/],
    [["rk4", "--plot", "r.pdf"], /\.png or \.svg/],
  ])("refuses %j", async (args, message) => {
    const stderr = expect.stringMatching(message);
    expect(await workspace().run("stability", ...args)).toMatchObject({ status: 2, stderr });
  });
});
