// Models of bodies: their starts, their forces and their quantities.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseStudy, solve } from "../src/node.js";
import { cloud, distance, endOf, KEYS, largestGap, plainSteps, VERLET } from "./support/bodies.js";
import { csvRows, workspace } from "./support/command.js";
import { CPU, CPU32, fixture, GPU32, ROOT, statusesOf, TARGETS } from "./support/studies.js";

const directory = join(ROOT, "examples");
const example = (name) => parseStudy(readFileSync(join(directory, `${name}.toml`), "utf8"));
const ELEMENTS = ["a", "e", "inc", "Omega", "omega", "M"];
const sun = { name: "Sun", mass: 1 };
const atStart = (model, rest) => solve({ model, time: [0, 0], step: 1, method: "verlet", ...rest }, { directory });
const finals = (...names) => Object.fromEntries(names.map((name) => [name, { final: name }]));

describe("the figure-eight closes after its period", () => {
  const { period } = fixture("bodies-reference.json")["figure-eight"];
  const model = { bodies: "figure-eight.csv" };
  const names = ["A", "B", "C"].map((name) => ({ name }));
  const gapAfter = async (rest) => {
    const result = await solve(
      { model, method: "blanes-moan-rkn-6", time: [0, period], step: period / 128, ...rest },
      { directory },
    );
    return largestGap(endOf(result, names), endOf(await atStart(model), names));
  };

  test.each(TARGETS)("on $label", async ({ on, accuracy }) => {
    expect(await gapAfter({ ...on, verify: false })).toBeLessThan(Math.max(1e-9, 10 * accuracy));
  });

  test.each(["workgroup", "tiled"])("in the %s kernel", async (kernel) => {
    expect(await gapAfter({ kernel })).toBeLessThan(1e-9);
  });
});

describe("orbital elements", () => {
  test("give the state that geometry does", async () => {
    const planet = { name: "P", mass: 1, a: 2, e: 0.5, inc: "pi/2", Omega: "pi/2", omega: "pi/2" };
    const moon = { name: "m", mass: 0, primary: "P", a: 0.25, M: "pi" };
    const result = await atStart({ bodies: [{ ...sun, mass: 5, x: 7, vz: 3 }, planet, moon] });
    // The pericentre, at 1, lies over the pole; the speed there is √(6 × 1.5).
    const expected = [
      { x: 7, y: 0, z: 1, vx: 0, vy: -3, vz: 3 },
      { x: 6.75, y: 0, z: 1, vx: 0, vy: -5, vz: 3 },
    ];
    expect(largestGap(endOf(result, [planet, moon]), expected)).toBeLessThan(1e-14);
  });

  test.each(["member", "workgroup"])("can be scanned and observed, and M grows evenly: %s", async (kernel) => {
    const rows = [
      [1.5, 0.2, 0.4, 1, 2, 3],
      [0.7, 0.95, 2.5, 4, 5, 0.1],
      [-2, 1.8, 1, 6, 0.5, -2],
      [1, 1.5, 0, 0, 0, 0],
    ];
    const names = ELEMENTS.map((key) => `P_${key}`);
    const table = Object.fromEntries(names.map((name, i) => [name, rows.map((row) => row[i])]));
    const result = await atStart(
      { bodies: [sun, { name: "P", mass: 0.44, a: 1 }] },
      { kernel, table, method: "wisdom-holman", time: [0, 1], observe: finals(...names) },
    );
    expect(statusesOf(result)).toEqual(["ok", "ok", "ok", "invalid-start"]);
    expect(Object.keys(result.inputs)).toEqual(names);
    rows.slice(0, 3).forEach((row, m) => {
      const expected = row.with(5, row[5] + 1.2 / Math.abs(row[0]) ** 1.5);
      expect(names.map((name) => result.observed[name][m])).toEqual(expected.map((value) => expect.closeTo(value, 11)));
    });
  });

  test("of a body that is given by its state can be scanned too", async () => {
    const model = { bodies: "outer-solar-system.csv", parameters: { G: 2.95912208286e-4 } };
    const observe = finals("Saturn_a", "Saturn_e", "Saturn_M");
    const [given, scanned] = [
      await atStart(model, { observe }),
      await atStart(model, { observe, ensemble: { Saturn_a: [8, 9] } }),
    ];
    expect(given.observed.Saturn_a[0]).toBeCloseTo(9.54, 1);
    expect([...scanned.observed.Saturn_a]).toEqual([8, 9].map((a) => expect.closeTo(a, 12)));
    for (const name of ["Saturn_e", "Saturn_M"])
      expect(scanned.observed[name][1]).toBeCloseTo(given.observed[name][0], 12);
  });
});

test("the quantities of a system are those of their definitions", async () => {
  const bodies = [
    { name: "a", mass: 2, vy: 1 },
    { name: "b", mass: 3, x: 4, vz: 2 },
    { name: "c", mass: 0, y: 3, vx: 9 },
    { name: "d", mass: 0, y: 3 },
  ];
  const expected = {
    kinetic: 7,
    potential: -3,
    energy: 4,
    Py: 2,
    Pz: 6,
    Ly: -24,
    angularMomentum: 24,
    closest: 3,
    farthest: 5,
  };
  for (const kernel of ["member", "tiled"]) {
    const { observed } = await atStart(
      { bodies, parameters: { G: 2 } },
      { kernel, observe: finals(...Object.keys(expected)) },
    );
    expect(Object.fromEntries(Object.entries(observed).map(([name, [value]]) => [name, value]))).toEqual(expected);
  }
  const own = await atStart({ bodies, definitions: { closest: "b_x" } }, { observe: finals("closest") });
  expect(own.observed.closest[0]).toBe(4);
});

describe("a pair potential", () => {
  const lennardJones = {
    pairPotential: "4*epsilon*(s^2 - s)",
    definitions: { s: "(sigma/r)^6" },
    parameters: { epsilon: 0.5, sigma: 1 },
  };
  const pull = (r, a) => (2 * (6 / r ** 7 - 12 / r ** 13)) / a.mass;
  const lattice = (count) =>
    cloud(count).map((body, i) => ({
      ...body,
      mass: 1 + (i % 3),
      x: 1.1 * (i % 5),
      y: 1.1 * (Math.floor(i / 5) % 5),
      z: 1.1 * Math.floor(i / 25),
    }));

  test.each([
    [6, CPU, 1e-13],
    [70, CPU, 1e-13],
    [70, GPU32, 2e-5],
  ])("moves %i atoms as a plain double loop does, and keeps their energy", async (count, on, bound) => {
    const bodies = lattice(count);
    const result = await solve({
      ...on,
      model: { bodies, ...lennardJones },
      method: "verlet",
      time: [0, 0.1],
      step: 0.002,
      observe: { error: { drift: "energy" } },
    });
    expect(largestGap(endOf(result, bodies), plainSteps(bodies, VERLET, 0.002, 50, { pull }))).toBeLessThan(bound);
    expect(result.observed.error[0]).toBeLessThan(1e-4);
  });

  test("may use the masses, and is softened", async () => {
    const bodies = cloud(15);
    const run = (rest) =>
      solve({ model: { bodies, parameters: { softening: 0.1 }, ...rest }, time: [0, 0.1], step: 0.05 });
    expect(
      largestGap(endOf(await run({ pairPotential: "-G*m1*m2/r" }), bodies), endOf(await run({}), bodies)),
    ).toBeLessThan(1e-14);
  });
});

describe("a Plummer sphere", () => {
  const halfMassRadius = ({ final: { x, y, z } }) => x.map((_, i) => Math.hypot(x[i], y[i], z[i])).sort()[x.length / 2];

  test("has its energy and half-mass radius, and stays in virial balance", async () => {
    const study = example("star-cluster");
    const virial = "-2*kinetic/potential";
    const observe = {
      ...study.observe,
      low: { min: virial },
      high: { max: virial },
      spread: { variance: virial },
      ...finals("energy", "Px"),
    };
    const { observed, bodies } = await solve({
      ...study,
      model: { ...study.model, bodies: { plummer: 1000 } },
      step: 0.01,
      observe,
    });
    expect(Math.abs(observed.virial[0] - 1)).toBeLessThan(0.03);
    expect(observed.low[0]).toBeGreaterThan(0.92);
    expect(observed.high[0]).toBeLessThan(1.08);
    expect(Math.sqrt(observed.spread[0])).toBeLessThan((observed.high[0] - observed.low[0]) / 2);
    expect(observed.error[0]).toBeLessThan(1e-4);
    expect(Math.abs(observed.energy[0] + 0.25)).toBeLessThan(0.025);
    expect(Math.abs(observed.Px[0])).toBeLessThan(1e-15);
    expect(Math.abs(halfMassRadius(bodies) - 0.769)).toBeLessThan(0.1);
    expect(Math.abs(halfMassRadius((await atStart({ bodies: { plummer: 8000 } })).bodies) - 0.769)).toBeLessThan(0.025);
  });

  test.each([5, 200])("of %i bodies follows the seed, the sample and G", async (plummer) => {
    const run = async (rest) =>
      (await atStart({ bodies: { plummer, vx: 1 } }, { observe: finals("star2_x", "star2_vx"), ...rest })).observed;
    const { star2_x: x, star2_vx: vx } = await run({ samples: 2, ensemble: { G: [1, 4] } });
    expect([x[2], x[3]]).toEqual([x[0], x[1]]);
    expect(vx[2] - 1).toBeCloseTo(2 * (vx[0] - 1), 14);
    expect((await run({})).star2_x[0]).toBe(x[0]);
    expect(new Set([x[0], x[1], (await run({ seed: 1 })).star2_x[0]]).size).toBe(3);
  });
});

describe("SI units in f32", () => {
  const earth = { name: "Earth", mass: 6e24, a: 1.496e11 };
  const year = 2 * Math.PI * Math.sqrt(2e13 ** 3 / (6.674e-11 * 2e30));
  const study = (bodies, rest) => ({
    ...CPU32,
    model: { bodies: [{ ...sun, mass: 2e30 }, ...bodies], parameters: { G: 6.674e-11 } },
    time: [0, year],
    step: year / 200,
    ...rest,
  });

  test.each([
    ["member", "auto", GPU32],
    ["workgroup", "auto", CPU32],
    ["member", "wisdom-holman", CPU32],
    ["workgroup", "wisdom-holman", CPU32],
  ])("hold a solar system, where r³ would overflow: %s, %s", async (kernel, method, on) => {
    const bodies = [
      { name: "far", mass: 0, a: 2e13 },
      { name: "farther", mass: 1e20, a: 8e13 },
    ];
    const { final, run } = await solve(study(bodies, { ...on, kernel, method }));
    expect(Math.hypot(final.far_x[0] - 2e13, final.far_y[0]) / 2e13).toBeLessThan(1e-4);
    expect(run.warnings).toEqual([]);
  });

  test.each([
    [
      [{ name: "star", mass: 2e30, x: 1e20 }],
      { kernel: "member" },
      /a term of the model is 1.00e\+40, beyond the range of f32/,
    ],
    [[{ name: "star", mass: 2e30, x: 1e20 }], { kernel: "tiled" }, /a term of the force is .* beyond the range of f32/],
    [[earth], { observe: finals("Lz") }, /the angular momentum is about 2.68e\+40/],
    [[{ ...earth, mass: 1e30 }], { observe: finals("energy") }, /the energy is about/],
  ])("are warned of where they do not fit: %#", async (bodies, rest, warning) => {
    expect((await solve(study(bodies, { ...rest, time: [0, 1] }))).run.warnings.join()).toMatch(warning);
  });
});

test("an adaptive fall from rest fails at the collision", async () => {
  const result = await solve({
    model: { bodies: [sun, { name: "stone", mass: 0, x: 1 }] },
    time: [0, 2],
    tolerance: 1e-9,
  });
  expect(statusesOf(result)).toEqual(["step-underflow"]);
  expect(result.t[0]).toBeCloseTo(1.1107207, 6);
});

test("a test particle whose mass is scanned pulls", async () => {
  const bodies = [sun, { name: "P", mass: 0, x: 1 }];
  for (const rest of [{ ensemble: { P_mass: [0, 1] } }, { table: { p_mass: [0, 1] }, kernel: "tiled" }]) {
    const { final } = await solve({ model: { bodies }, time: [0, 0.1], step: 0.1, method: "verlet", ...rest });
    expect([...final.Sun_x]).toEqual([0, expect.closeTo(0.005, 15)]);
  }
});

test("tens of bodies can take adaptive steps too", async () => {
  const bodies = cloud(40, (i) => i % 9 === 1);
  const run = (rest) => solve({ model: { bodies, parameters: { softening: 0.2 } }, time: [0, 0.1], ...rest });
  const [adaptive, fixed] = [await run({ tolerance: 1e-8 }), await run({ step: 0.01 })];
  expect([adaptive.run.kernel, fixed.run.kernel]).toEqual(["member", "workgroup"]);
  expect(largestGap(endOf(adaptive, bodies), endOf(fixed, bodies))).toBeLessThan(1e-7);
});

const crowd = { bodies: { plummer: 200 } };
test.each([
  [{ bodies: [sun, sun] }, {}, /model.bodies\[1\]: two bodies are named "Sun"/],
  [{ bodies: [{ name: "a b", mass: 1 }] }, {}, /"a b" is not a name/],
  [{ bodies: [{ ...sun, mass: -1 }] }, {}, /"Sun": a mass must be at least 0/],
  [{ bodies: [{ ...sun, a: 1 }] }, {}, /the first body has nothing to orbit/],
  [{ bodies: [sun, { name: "P", mass: 0, a: 1, e: 1 }] }, {}, /"P": a = 1 and e = 1 make no orbit/],
  [{ bodies: [sun, { name: "P", mass: 0, e: 0.1 }] }, {}, /need the semi-major axis/],
  [{ bodies: [sun, { name: "P", mass: 0, a: 1, x: 1 }] }, {}, /but not x and a/],
  [{ bodies: [sun, { name: "P", mass: 0, a: 1, primary: "Sunn" }] }, {}, /primary: .*Did you mean "Sun"/],
  [{ bodies: { plummer: 10, radius: 0 } }, {}, /model.bodies.radius: this must be positive/],
  [{ bodies: { plummer: 1e9 } }, {}, /from 2 to 2,000,000/],
  [{ equations: { x: 1 }, pairPotential: "r" }, {}, /goes with bodies/],
  [{ bodies: [sun], pairPotential: "m1/r" }, {}, /when m1 and m2 change places/],
  [{ bodies: [sun], pairPotential: "t/r" }, {}, /cannot depend on time/],
  [{ bodies: [sun], pairPotential: "r", parameters: { r: 1 } }, {}, /has its own "r"/],
  [{ bodies: [sun, { name: "P", mass: 0 }], pairPotential: "r" }, {}, /"P" has no mass/],
  [crowd, { method: "rk4" }, /method: "rk4" can serve at most 128 bodies, and there are 200/],
  [crowd, { method: "auto", step: undefined }, /step: an adaptive step can serve at most 128/],
  [crowd, { observe: { chaos: { megno: true } } }, /observe.chaos: this observable can serve at most 128/],
  [crowd, { kernel: "member" }, /kernel: "member" holds at most 128/],
  [{ bodies: [sun] }, { kernel: "tiled", method: "rk4" }, /needs the "member" kernel/],
  [{ bodies: { plummer: 2000 } }, { kernel: "workgroup" }, /holds at most 1,024 bodies/],
  [crowd, { save: { count: 1e5 } }, /save: 100,000 times × 200 bodies/],
])("a wrong study of bodies is refused: %#", async (model, rest, message) => {
  await expect(atStart(model, rest)).rejects.toThrow(message);
});

describe("--bodies", () => {
  test("writes a row for each member, time and body", async () => {
    const bodies = [sun, { name: "P", mass: 0, x: 1, vy: 1 }];
    const study = { model: { bodies }, ensemble: { Sun_mass: [1, 2] }, time: [0, 1], step: 0.1, save: { count: 3 } };
    const { run } = workspace({ "s.json": study });
    const rows = csvRows((await run("run", "s.json", "--bodies", "-", "--quiet")).stdout);
    const { saved } = await solve(study);
    expect(Object.keys(rows[0])).toEqual(["member", "t", "body", "mass", ...KEYS]);
    expect(rows.slice(4, 8).map(({ member, t, body, mass }) => [member, t, body, mass].join())).toEqual([
      "0,1,Sun,1",
      "0,1,P,0",
      "1,0,Sun,2",
      "1,0,P,0",
    ]);
    expect(rows.filter(({ body }) => body === "P").map(({ vx }) => Number(vx))).toEqual([...saved.states.P_vx]);
  });

  test("lists a catalogue by its own names, with elements, the same from shards as from one run", async () => {
    const catalogue = Array.from({ length: 150 }, (_, i) => `(${i}) Rock,0,${2 + i / 100},0.1,90`);
    const study = {
      model: { bodies: [sun, "belt.csv"] },
      ensemble: { G: [1, 2, 3] },
      method: "wisdom-holman",
      time: [0, 3],
      step: 1,
    };
    const { run, read } = workspace({
      "s.json": study,
      "belt.csv": `name,mass,a (AU),e,M (deg)\n${catalogue.join("\n")}\n`,
    });
    await run("run", "s.json", "--bodies", "whole.csv");
    for (const shard of ["0/2", "1/2"]) await run("run", "s.json", "--shard", shard, "--checkpoint", "parts");
    await run("merge", "parts", "--bodies", "merged.csv");
    const rows = csvRows(read("whole.csv"));
    expect(rows.length).toBe(3 * 151);
    const { member, t, body, a, e, M } = rows[151 + 1];
    expect([member, t, body]).toEqual(["1", "3", "(0) Rock"]);
    expect([a, e, M].map(Number)).toEqual([2, 0.1, 1.5 + Math.PI / 2].map((value) => expect.closeTo(value, 12)));
    expect(distance(rows[151], { x: 0, y: 0, z: 0 })).toBe(0);
    expect(read("merged.csv")).toBe(read("whole.csv"));
  });
});

test("the asteroid example raises eccentricities at the 2:1 resonance", async () => {
  const study = example("asteroids");
  const belt = { ...study.model.bodies[2], count: 8, omega: 0, Omega: 0, M: { from: 0, to: 5 } };
  const mostEccentric = async (a) => {
    const observe = Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8].map((n) => [`e${n}`, { max: `asteroid${n}_e` }]));
    const { observed } = await solve({
      ...study,
      kernel: "workgroup",
      observe,
      time: [0, 500],
      model: { ...study.model, bodies: study.model.bodies.with(2, { ...belt, a }) },
    });
    return Math.max(...Object.values(observed).map(([e]) => e));
  };
  expect(await mostEccentric(2.65)).toBeLessThan(0.07);
  expect(await mostEccentric(3.28)).toBeGreaterThan(0.12);
});
