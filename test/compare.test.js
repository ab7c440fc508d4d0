import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { compareMethods, solve } from "../src/node.js";
import { csvRows, workspace } from "./support/command.js";
import { fixture, finalError, kepler, keplerAt, lorenz, scalar } from "./support/studies.js";

const decay = scalar("-y", 1, { time: [0, 1] });
const oscillator = {
  time: [0, 64],
  model: { coordinates: { x: "p" }, hamiltonian: "(p^2 + x^2)/2" },
  ensemble: { x: 1, p: 0 },
};

describe("the figures", () => {
  test("errors are those of the closed form, against a formula and against a reference run", async () => {
    const errors = Array.from({ length: 11 }, (_, n) => Math.exp(-n / 10) - 0.9 ** n);
    for (const exact of [{ y: "y_0*exp(-t)" }, undefined]) {
      const { runs, reference } = await compareMethods(decay, {
        methods: ["euler"],
        steps: ["1/10"],
        points: 11,
        exact,
      });
      expect(runs).toMatchObject([{ method: "euler", step: 0.1, steps: 10 }]);
      expect(runs[0].largestError).toBeCloseTo(Math.max(...errors), 12);
      expect(runs[0].rmsError).toBeCloseTo(Math.hypot(...errors) / Math.sqrt(11), 12);
      expect(runs[0].milliseconds).toBeGreaterThan(0);
      expect(reference?.method).toBe(exact ? undefined : "dop853");
    }
  });

  test("Euler's energy grows by 1 + h² a step, and Verlet's strays by h²/4", async () => {
    const { runs } = await compareMethods(oscillator, { methods: ["euler", "verlet"], steps: [1 / 16] });
    expect(runs[0].energyDrift).toBeCloseTo((1 + 1 / 256) ** 1024 - 1, 9);
    expect(runs[1].energyDrift * 1024).toBeCloseTo(1, 4);
  });

  test("a solution that is twice too small has a spectrum 6 dB too low", async () => {
    const study = scalar("2*pi*cos(2*pi*t)", 0, { time: [0, 32] });
    const run = async (y) =>
      (await compareMethods(study, { methods: ["dop853"], tolerances: [1e-12], exact: { y } })).runs[0];
    const { spectrum, spectralDistortion } = await run("2*sin(2*pi*t)");
    expect(spectrum.distortion[spectrum.frequency.indexOf(1)]).toBeCloseTo(-20 * Math.log10(2), 6);
    expect(spectrum.frequency.at(-1)).toBe(16);
    // Hann's window spreads the line over 3 of the 513 frequencies.
    expect(spectralDistortion).toBeCloseTo(20 * Math.log10(2) * Math.sqrt(3 / 513), 4);
    expect((await run("sin(2*pi*t)")).spectralDistortion).toBeLessThan(1e-6);
  });

  test("the reference is as good as it says, and the study's save times are used", async () => {
    const study = { ...kepler, time: [0, 20], save: { at: [20] } };
    const { runs, reference, points } = await compareMethods(study, { methods: ["rk4"], steps: [0.01] });
    const error = finalError(await solve({ ...study, method: "rk4", step: 0.01 }), keplerAt(20));
    expect(points).toBe(1);
    expect(reference.error).toBeLessThan(1e-10);
    expect(Math.abs(runs[0].largestError - error)).toBeLessThan(reference.error);
    expect(runs[0].spectralDistortion).toBeUndefined();
  });
});

describe("the runs", () => {
  const levels = ({ runs }, method) =>
    runs.filter((run) => run.method === method).map((run) => run.step ?? run.tolerance);

  test("follow the study unless told", async () => {
    const methods = ["rk4", "tsit5"];
    const fixed = await compareMethods({ ...decay, step: 0.1 }, { methods });
    for (const method of methods) expect(levels(fixed, method)).toEqual([0.4, 0.2, 0.1, 0.05, 0.025]);
    const adaptive = await compareMethods(decay, { methods, tolerances: [1e-4, 1e-8] });
    expect(levels(adaptive, "tsit5")).toEqual([1e-4, 1e-8]);
    const errors = adaptive.runs.filter((run) => run.method === "rk4").map((run) => run.largestError);
    expect(Math.log2(errors[3] / errors[4])).toBeCloseTo(4, 0);
  });

  test("take a sample of the members that can start, each with its own span and parameters", async () => {
    const ensemble = { k: { from: -1, to: 3, count: 1e6 }, y: "sqrt(k)" };
    const study = scalar("-k*y", 0, { time: [0, "1 + k"], parameters: { k: 1 }, ensemble });
    const options = { methods: ["dop853"], tolerances: [1e-11], exact: { y: "sqrt(k)*exp(-k*t)" }, members: 7 };
    const { members, runs, warnings } = await compareMethods(study, options);
    expect(members).toHaveLength(7);
    expect(members[0]).toBeGreaterThan(249_999);
    expect(members[6]).toBe(999_999);
    expect(runs[0].largestError).toBeLessThan(1e-9);
    expect(warnings).toEqual([]);
  });

  test("a stiff study gets a stiff reference, and a run that fails has no errors", async () => {
    const { study } = fixture("problems/rober.json");
    const options = { methods: ["rodas-4", "tsit5"], tolerances: [1e-7] };
    const { reference, runs } = await compareMethods({ ...study, maxSteps: 20_000 }, options);
    expect(reference.method).toBe("radau-9");
    expect(runs[0].largestError).toBeLessThan(1e-6);
    expect(runs[1].failure).toBe("max-steps");
    expect([runs[1].largestError, runs[1].milliseconds]).toEqual([undefined, undefined]);
  });

  test("keep the study's events", async () => {
    const model = { coordinates: { x: "v" }, accelerations: { x: "-10" } };
    const events = { bounce: { when: "x", direction: "down", set: { v: "-v" } } };
    const study = { time: [0, 8], model, ensemble: { x: 45, v: 0 }, events };
    const exact = { x: "45 - 5*(t < 3 ? t : t - 6)^2" };
    const { runs } = await compareMethods(study, { methods: ["rk4"], steps: [0.07], exact });
    expect(runs[0].largestError).toBeLessThan(1e-9);
  });

  test("see every body of a large system, as each sample draws it", async () => {
    const study = {
      time: [0, 0.25],
      model: { bodies: { plummer: 200 }, parameters: { softening: 0.2 } },
      samples: 50,
      step: 0.1,
    };
    const options = { methods: ["verlet"], steps: [1 / 32, 1 / 64], members: 2, points: 3 };
    const { states, runs, members } = await compareMethods(study, options);
    expect([states.length, members]).toEqual([1200, [0, 49]]);
    expect(runs[0].rmsError / runs[1].rmsError).toBeCloseTo(4, 1);
    const alone = await compareMethods(study, { ...options, members: 1 });
    expect(Math.abs(alone.runs[0].rmsError / runs[0].rmsError - 1)).toBeGreaterThan(1e-3);
  });

  test("run on the GPU in the study's precision", async () => {
    const study = { ...decay, backend: "gpu", precision: "f32" };
    const { runs } = await compareMethods(study, { methods: ["rk4"], steps: [1 / 128], points: 17 });
    expect(runs[0].largestError).toBeGreaterThan(1e-9);
    expect(runs[0].largestError).toBeLessThan(1e-6);
  });

  test("say when the truth is in doubt", async () => {
    const warningsOf = async (study, exact) =>
      (await compareMethods(study, { methods: ["rk4"], steps: [0.01], exact })).warnings;
    expect(await warningsOf({ ...lorenz, time: [0, 100] })).toEqual([expect.stringMatching(/may be chaotic/)]);
    expect(await warningsOf(decay, { y: "2*exp(-t)" })).toEqual([expect.stringMatching(/does not start at/)]);
    const blowUp = scalar("y^2", [0.5, 2], { time: [0, 1] });
    expect(await warningsOf(blowUp)).toEqual([expect.stringMatching(/failed for 1 of 2 members/)]);
    await expect(warningsOf({ ...blowUp, ensemble: { y: 2 } })).rejects.toThrow(/reference \(dop853\) failed/);
  });

  test("can be cancelled", async () => {
    const controller = new AbortController();
    const options = { methods: ["rk4"], signal: controller.signal, onRun: () => controller.abort(new Error("enough")) };
    await expect(compareMethods(decay, options)).rejects.toThrow("enough");
  });

  test.each([
    [{ methods: [] }, /methods: the list is empty/],
    [{ methods: ["rk4", "tsit"] }, /methods\[1\]: unknown method "tsit". Did you mean "tsit5"/],
    [{ methods: ["rk4", "verlet"] }, /"verlet" does not fit/],
    [{ steps: [0.1, -1] }, /steps\[1\]: it must be positive/],
    [{ tolerances: [2] }, /between 0 and 1/],
    [{ exact: { z: "t" } }, /"z" is not a state/],
    [{ exact: { y: "y*exp(-t)" } }, /initial value is y_0/],
    [{ exact: { y: "1/t" } }, /not finite at t = 0/],
    [{ methods: ["tsit5"], reference: "rk4" }, /adapts its step/],
    [{ step: [0.1] }, /Did you mean "steps"/],
  ])("refuse %j before any run", async (options, message) => {
    const onRun = () => expect.unreachable();
    await expect(compareMethods(decay, { methods: ["rk4"], onRun, ...options })).rejects.toThrow(message);
  });
});

describe("liouville compare", () => {
  test("prints a table, and writes it and both pictures", async () => {
    const { run, read, path } = workspace({ "s.json": oscillator });
    const own = "{ splitting = { kick = [0.5, 0.5], drift = [1, 0] } }";
    const { status, stdout } = await run(
      ..."compare s.json --steps 1/8,1/16 --exact x=cos(t) --plot w.svg --spectrum s.png --out t.csv".split(" "),
      "--methods",
      `verlet,${own},rk4`,
    );
    expect(status).toBe(0);
    expect(stdout).toMatch(/time \(ms\) +RMS error +largest error +energy drift +spectral distortion/);
    const rows = csvRows(read("t.csv"));
    expect(rows.map((row) => row.method)).toEqual(["verlet", "verlet", "splitting", "splitting", "rk4", "rk4"]);
    expect(rows[2].largest_error).toBe(rows[0].largest_error);
    expect(rows[4].rms_error / rows[5].rms_error).toBeCloseTo(16, 0);
    expect(read("w.svg")).toMatch(/verlet.*rk4.*largest error/s);
    expect(readFileSync(path("s.png")).subarray(1, 4).toString()).toBe("PNG");
  });

  test("leaves no file if one of them cannot be written", async () => {
    const { run, path } = workspace({ "s.json": decay });
    const { status, stderr } = await run(..."compare s.json --methods rk4 --out t.csv --plot none/w.png".split(" "));
    expect([status, existsSync(path("t.csv"))]).toEqual([2, false]);
    expect(stderr).toMatch(/cannot write to none\/w.png/);
  });
});
