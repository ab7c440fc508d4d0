import { describe, expect, test } from "vitest";
import { checkModel, checkVariational, solve } from "../src/node.js";
import { workspace } from "./support/command.js";
import { fixture, kepler, lorenz, scalar } from "./support/studies.js";

/** A study of accelerations, with a velocity "v…" for each coordinate. */
function motion(accelerations, { parameters, definitions, ensemble, ...rest } = {}) {
  const names = Object.keys(accelerations);
  const coordinates = Object.fromEntries(names.map((name) => [name, `v${name}`]));
  const starts = names.flatMap((name, i) => [
    [name, Math.sin(i + 1)],
    [`v${name}`, 0],
  ]);
  const model = { coordinates, accelerations, parameters, definitions };
  return { time: [0, 1], model, ensemble: { ...Object.fromEntries(starts), ...ensemble }, ...rest };
}

const numbered = (count, formula) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`x${i}`, formula(i)]));
const neighbour = (i, count) => (i < 0 || i >= count ? "0" : `x${i}`);
const curvature = (i, count) => `(${neighbour(i - 1, count)} - 2*x${i} + ${neighbour(i + 1, count)})`;

describe("Matsyuk's criterion", () => {
  test.each([
    [{ x: "x'' + x" }, true, 2],
    [{ x: "x'''' + x" }, true, 4],
    [{ x: "x'' + 0.1*x' + x" }, false, 2],
    [{ x: "exp(0.1*t)*(x'' + 0.1*x' + x)" }, true, 2],
    [{ x: "x'' - 2*y'", y: "y'' + 2*x'" }, true, 2],
    [{ x: "x'' + y", y: "y'' - x" }, false, 2],
    // From L = x·x''²/2, and with a wrong coefficient.
    [{ x: "1.5*x''^2 + 2*x'*x''' + x*x''''" }, true, 4],
    [{ x: "1.4*x''^2 + 2*x'*x''' + x*x''''" }, false, 4],
    // Odd orders need an antisymmetric leading part.
    [{ x: "y'''", y: "-x'''" }, true, 3],
    [{ x: "y'''", y: "x'''" }, false, 3],
    [{ q: "-p' - sin(q)", p: "q' - p" }, true, 1],
    [{ x: "x'''''' + t*x" }, true, 6],
    // A magnetic field that varies needs its electric field.
    [{ x: "x'' - t*y' - y/2", y: "y'' + t*x' + x/2" }, true, 2],
    [{ x: "x'' - t*y'", y: "y'' + t*x'" }, false, 2],
    [{ r: "r″ = r*θ′^2 - 1/r^2", θ: "r^2*θ'' + 2*r*r'*θ' = 0" }, true, 2],
    [{ x: "x''/(1 - x'^2)^1.5 + x" }, true, 2],
    [{ x: "x'' + 1e-9*x' + x" }, false, 2],
    [{ x: "x'' + (sin(y)^2 + cos(y)^2)*x", y: "y'' + y" }, true, 2],
    [{ ["__proto__"]: "__proto__'' + __proto__^3" }, true, 2],
  ])("%j", (equations, variational, order) => {
    expect(checkVariational(equations)).toMatchObject({ variational, order });
  });

  test("names where it fails", () => {
    const { violation } = checkVariational({ x: "x'' + x", y: "y'' + c*y'" }, { parameters: { c: 0.1 } });
    expect(violation).toEqual({ equation: "y", variable: "y", derivative: 1 });
  });

  test("allows masses only when asked, and only positive ones", () => {
    const springs = { x: "x'' + (x - y)", y: "y'' + (y - x)/4" };
    expect(checkVariational(springs).variational).toBe(false);
    expect(checkVariational(springs, { allowMasses: true }).masses).toEqual({ x: 1, y: 4 });
    expect(checkVariational({ x: "x'' + y", y: "y'' - x" }, { allowMasses: true }).variational).toBe(false);
  });

  test("gives no verdict from points outside the equations' domain", () => {
    const equations = { x: "x'' + sqrt(x - 1000)" };
    expect(() => checkVariational(equations)).toThrow(/finite at no point.*"near"/);
    expect(checkVariational(equations, { near: { x: 2000 } }).variational).toBe(true);
  });

  test.each([
    [{}, {}, /no equations/],
    [{ x: "x'' + k*x" }, {}, /equations.x: unknown name "k"/],
    [{ x: "x'' = x = 0" }, {}, /at most one/],
    [{ x: `x${"'".repeat(40)}` }, {}, /order 40; the limit/],
    [{ x: "x''" }, { parameters: { x: 1 } }, /already used/],
    [{ x: "x''" }, { near: { y: 1 } }, /near: "y"/],
    [{ x: "x''" }, { allowMass: true }, /Did you mean "allowMasses"/],
  ])("refuses %j, %j", (equations, options, message) => {
    expect(() => checkVariational(equations, options)).toThrow(message);
  });
});

describe("the kind of a model", () => {
  const firstOrder = (equations) => ({
    time: [0, 1],
    model: { equations },
    ensemble: Object.fromEntries(Object.keys(equations).map((name) => [name, 0.5])),
  });
  const mixed = { ...kepler.model, hamiltonian: "(1 + x^2)*(vx^2 + vy^2)/2 + y^2" };

  test.each([
    ["Kepler", { ...kepler, time: [0, 1] }, true, true],
    ["a mass that depends on x", { ...kepler, model: mixed, time: [0, 1] }, true, false],
    ["a driven pendulum", motion({ x: "-sin(x) + cos(t)" }), true, true],
    ["damping", motion({ x: "-x - 0.1*vx" }), false, false],
    ["Coriolis forces on unequal masses", motion({ x: "2*vy", y: "-vx" }), true, false],
    ["dry friction", motion({ x: "-x - 0.1*sign(vx)" }), false, false],
    ["dry friction that is off", motion({ x: "-x - mu*sign(vx)" }, { parameters: { mu: 0 } }), true, false],
    ["a magnetic field with an edge", motion({ x: "x > 0 ? vy : 0", y: "x > 0 ? -vx : 0" }), true, false],
    ["a curl force", motion({ x: "-y", y: "x" }), false, true],
    ["one-way coupling", motion({ x: "-x", y: "x - y" }), false, true],
    ["a ring whose ratios do not close", motion({ x: "2*y + z", y: "x + 2*z", z: "2*x + y" }), false, true],
    ["a curl force far from the start", motion({ x: "x > 3 ? y : -x", y: "-y" }), false, true],
    ["a curl force late in the run", motion({ x: "t > 70 ? y : -x", y: "-y" }, { time: [0, 100] }), false, true],
    ["a contact of unequal masses", motion({ x: "-max(x - y, 0)^1.5", y: "max(x - y, 0)^1.5/3" }), true, true],
    ["Lorenz", { ...lorenz, time: [0, 1] }, false, false],
    ["springs in first order", firstOrder({ x: "u", u: "y - x", y: "v", v: "(x - y)/2" }), true, false],
    ["Lotka-Volterra in logarithms", firstOrder({ u: "1 - exp(v)", v: "exp(u) - 2" }), true, false],
  ])("%s", async (_, study, variational, separable) => {
    expect(await checkModel(study)).toMatchObject({ variational, hamiltonian: variational, separable });
  });

  test("finds masses that span thirty orders of magnitude", async () => {
    const parameters = { a: 2e30, b: 6e24, c: 1 };
    const forces = { x: "(y - x)^3/a", y: "((x - y)^3 + sin(z - y))/b", z: "sin(y - z)/c" };
    const { masses } = await checkModel(motion(forces, { parameters }));
    expect((masses.y * 2e30) / 6e24).toBeCloseTo(1, 12);
    expect(masses.z * 2e30).toBeCloseTo(1, 12);
  });

  test("sorts the methods", async () => {
    const { methods, suggested } = await checkModel(motion({ x: "-y", y: "x" }));
    const verdictOf = (name) => methods.find((group) => group.methods.includes(name)).verdict;
    expect(["tsit5", "verlet", "wisdom-holman"].map(verdictOf)).toEqual(["fits", "poor", "refused"]);
    expect(suggested[0].method).toBe("tsit5");
    expect((await checkModel({ ...kepler, model: mixed, time: [0, 1] })).suggested[0].method).toBe("gauss-6");
  });
});

describe("a symplectic run", () => {
  const warningsOf = async (study) => (await solve({ method: "verlet", step: 0.1, ...study })).run.warnings;
  const lopsided = motion({ x: "y - x", y: "(1 - e)*x - y" }, { parameters: { e: 0 } });

  test("warns of forces with no potential", async () => {
    expect(await warningsOf(motion({ x: "-y", y: "x" }))).toEqual([expect.stringMatching(/no potential.*"x" and "y"/)]);
    expect(await warningsOf(motion({ x: "-x - vx" }, { method: "gauss-4" }))).toEqual([
      expect.stringMatching(/no potential.*"vx"/),
    ]);
  });

  test("is silent on unequal masses, also where they differ by member", async () => {
    expect(await warningsOf({ ...lopsided, ensemble: { ...lopsided.ensemble, e: [0, 0.5, -3] } })).toEqual([]);
  });

  test("looks past the first member, as auto does", async () => {
    const scan = { ...lopsided, ensemble: { ...lopsided.ensemble, e: { from: 0, to: 2, count: 50 } } };
    expect(await warningsOf(scan)).toHaveLength(1);
    expect((await solve({ ...scan, step: 0.1 })).run.method).toBe("tsit5");
  });
});

describe("stiffness", () => {
  test("gives the eigenvalues of a linear system, along the direction of time", async () => {
    const model = { equations: { u: "998*u + 1998*v", v: "-999*u - 1999*v" } };
    const { stiffness } = await checkModel({ time: [0, 10], model, ensemble: { u: 1, v: 1 } });
    expect(stiffness).toMatchObject({ stiff: true, growth: 0, frequency: 0 });
    expect(stiffness.decay).toBeCloseTo(1000, 6);
    expect(stiffness.ratio).toBeCloseTo(1000, 6);
    const backwards = await checkModel({ time: [0, -0.01], model, ensemble: { u: 1, v: 1 } });
    expect(backwards.stiffness).toMatchObject({ stiff: false, decay: 0, growth: expect.closeTo(1000, 6) });
  });

  test.each([
    ["rober", true],
    ["hires", true],
    ["vdpol", true],
    ["arenstorf", false],
    ["plei", false],
    ["euler", false],
    ["detest-b1", false],
  ])("%s", async (name, stiff) => {
    expect((await checkModel(fixture(`problems/${name}.json`).study)).stiffness.stiff).toBe(stiff);
  });

  test("a long run is not stiff for being long", async () => {
    for (const study of [lorenz, kepler, scalar("-y + sin(10*t)", 0, {})])
      expect((await checkModel({ ...study, time: [0, 1e5] })).stiffness.stiff).toBe(false);
  });

  test("reports the stiffest member of a scan", async () => {
    const k = { from: 1, to: 1e5, count: 1000, scale: "log" };
    const study = scalar("k*(cos(t) - y)", 0, {
      time: [0, 10],
      parameters: { k: 1 },
      ensemble: { k },
      method: "tsit5",
    });
    const { stiffness, warnings } = await checkModel(study);
    expect(stiffness).toMatchObject({ member: 999, stiff: true, decay: expect.closeTo(1e5, 4) });
    expect(warnings).toEqual([expect.stringMatching(/stiff, so "tsit5"/)]);
  });

  test("warns of a fixed step past the method's limit", async () => {
    const warningsAt = async (step) => (await checkModel(motion({ x: "-1e4*x" }, { method: "verlet", step }))).warnings;
    expect(await warningsAt(0.019)).toEqual([]);
    expect(await warningsAt(0.021)).toEqual([expect.stringMatching(/less than 0.02\./)]);
  });

  test("is unknown where the Jacobian is infinite", async () => {
    expect((await checkModel(scalar("sqrt(y)", 0, { time: [0, 1] }))).stiffness).toBeUndefined();
  });
});

describe("large models", () => {
  test("20,000 bodies take explicit symplectic methods only", async () => {
    const check = await checkModel({ time: [0, 1], step: 0.01, model: { bodies: { plummer: 20_000 } } });
    expect(check).toMatchObject({ states: 120_000, hamiltonian: true, suggested: [{ method: "blanes-moan-rkn-6" }] });
    expect(check.methods.find((group) => group.methods.includes("tsit5")).verdict).toBe("refused");
  });

  test("the heat equation on 3,000 points", async () => {
    const equations = numbered(3000, (i) => `1e4*${curvature(i, 3000)}`);
    const { stiffness } = await checkModel({ time: [0, 1], model: { equations }, ensemble: numbered(3000, () => 1) });
    expect(stiffness.stiff).toBe(true);
    expect(stiffness.decay / 4e4).toBeCloseTo(1, 2);
  });

  test("a chain of 2,000 unequal masses oscillates, and does not decay", async () => {
    const chain = numbered(2000, (i) => `1e6*${curvature(i, 2000)}/${1 + (i % 2)}`);
    const { variational, masses, stiffness } = await checkModel(motion(chain));
    expect(variational).toBe(true);
    expect(masses.x1999).toBeCloseTo(2, 9);
    expect(stiffness.stiff).toBe(false);
    expect(stiffness.frequency / Math.sqrt(3e6)).toBeCloseTo(1, 1);
    const { reasons } = await checkModel(motion({ ...chain, x1500: `${chain.x1500} + x1700` }));
    expect(reasons.variational).toMatch(/"x1500" and "x1700"/);
  });

  test("2,000 rotors that all feel each other, whose Jacobian has four million entries", async () => {
    const sum = (f) => Object.values(numbered(2000, (i) => `${f}(x${i})`)).join(" + ");
    const rotors = numbered(2000, (i) => `(S*cos(x${i}) - C*sin(x${i}))/${1 + i}`);
    const { masses } = await checkModel(motion(rotors, { definitions: { S: sum("sin"), C: sum("cos") } }));
    expect(masses.x1999).toBeCloseTo(2000, 6);
  });
});

describe("liouville check", () => {
  test("prints what the model is", async () => {
    const { run } = workspace({ "s.json": motion({ x: "y - x", y: "(x - y)/4" }) });
    const { status, stdout } = await run("check", "s.json");
    expect(status).toBe(0);
    expect(stdout).toMatch(/variational +yes: .*1 for "x", 4 for "y"/);
    expect(stdout).toMatch(/stiff +no/);
    expect(JSON.parse((await run("check", "s.json", "--json")).stdout).masses).toEqual({ x: 1, y: 4 });
  });

  test("still describes a study whose method does not fit, but exits with 2", async () => {
    const { run } = workspace({ "s.json": motion({ x: "-x - vx" }), "bad.json": motion({ x: "-z" }) });
    const misfit = await run("check", "s.json", "--method", "verlet", "--step", "0.1");
    expect(misfit).toMatchObject({ status: 2, stderr: expect.stringMatching(/s.json: method: "verlet" does not fit/) });
    expect(misfit.stdout).toMatch(/variational +no/);
    expect(await run("check", "bad.json")).toMatchObject({ status: 2, stdout: "" });
  });
});
