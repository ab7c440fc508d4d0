import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseStudy, solve } from "../src/node.js";
import { CPU, finalError, fixture, ROOT, statusesOf, TARGETS } from "./support/studies.js";

const method = "wisdom-holman";
const AXES = ["x", "y", "z"];
const OUTER = fixture("bodies-reference.json")["outer-solar-system"];
const outer = (study) =>
  solve(
    { ...CPU, method, model: { bodies: "outer-solar-system.csv", parameters: { G: OUTER.G } }, ...study },
    { directory: join(ROOT, "examples") },
  );

/** The position at mean anomaly M on a flat orbit, by bisection of Kepler's equation. */
function onOrbit(a, e, M) {
  const [sin, cos] = e < 1 ? [Math.sin, Math.cos] : [Math.sinh, Math.cosh];
  let [low, high] = e < 1 ? [M - 1, M + 1] : [-50, 50];
  for (let i = 0; i < 200; i++) {
    const middle = (low + high) / 2;
    if (Math.sign(1 - e) * (middle - e * sin(middle)) < M) low = middle;
    else high = middle;
  }
  return [a * (cos(low) - e), Math.abs(a) * Math.sqrt(Math.abs(1 - e * e)) * sin(low)];
}

const pair = {
  bodies: [
    { name: "Sun", mass: 0.75 },
    { name: "P", mass: 0.25, a: 1 },
  ],
  parameters: { T: 1, n: 1 },
};
const relative = ({ final }, m) => ["x", "y"].map((axis) => final[`P_${axis}`][m] - final[`Sun_${axis}`][m]);

/** The largest error of a two-body orbit, relative to its size, over rows of a, e, M, the span and the steps. */
async function twoBodyError(on, rows) {
  const table = Object.fromEntries(["P_a", "P_e", "P_M", "T", "n"].map((name, i) => [name, rows.map((row) => row[i])]));
  const result = await solve({ ...on, method, model: pair, table, time: [0, "T"], step: "abs(T)/n" });
  expect(new Set(statusesOf(result))).toEqual(new Set(["ok"]));
  return Math.max(
    ...rows.map(([a, e, M, T], m) => {
      const [expected, found] = [onOrbit(a, e, M + T / Math.abs(a) ** 1.5), relative(result, m)];
      return (
        Math.hypot(found[0] - expected[0], found[1] - expected[1]) / Math.max(Math.abs(a), Math.hypot(...expected))
      );
    }),
  );
}

describe("two bodies follow their Kepler orbit at any step", () => {
  test.each(TARGETS)("bound and unbound, forwards and backwards: $label", async ({ on, accuracy }) => {
    const rows = [
      [1, 0, 0],
      [1, 0.3, 2],
      [2, 0.8, -1],
      [-1, 1.5, -2],
      [-0.5, 4, -3],
    ].flatMap((orbit) =>
      [
        [5, 1],
        [-5, 3],
        [3, 20],
      ].map((timing) => [...orbit, ...timing]),
    );
    expect(await twoBodyError(on, rows)).toBeLessThan(20 * accuracy);
  });

  test("nearly parabolic orbits, and steps of many periods or far out along a hyperbola", async () => {
    const orbits = [
      [1, 0.99],
      [1, 0.9999],
      [-1, 1.0001],
      [-1, 1.01],
      [-1, 30],
      [100, 0.999],
      [0.3, 0.5],
    ];
    // Near the pericentre, the longest step would magnify the rounding of a large force.
    const rows = orbits.flatMap((orbit) =>
      [-3, -0.4, 0.01, 1, 3.1].flatMap((M) =>
        [1e-3, 0.7, -4, 50, ...(Math.abs(M) > 2 ? [1000] : [])].map((T) => [...orbit, M, T, 1]),
      ),
    );
    expect(await twoBodyError(CPU, rows)).toBeLessThan(1e-9);
  });

  test("a parabola follows Barker's equation", async () => {
    const bodies = [
      { name: "Sun", mass: 1 },
      { name: "P", mass: 0, x: 2, vy: 1 },
    ];
    // With q = 2 and D = tan(ν/2): t = 4(D + D³/3), x = 2(1 − D²), y = 4D.
    const result = await solve({ method, model: { bodies }, time: [0, 48], step: 48 });
    expect(finalError(result, { P_x: -16, P_y: 12 })).toBeLessThan(1e-13);
  });
});

describe("the outer solar system", () => {
  test("converges to the reference at order 2", async () => {
    const positions = Object.fromEntries(
      Object.entries(OUTER.stateAtT).flatMap(([body, state]) => AXES.map((axis) => [`${body}_${axis}`, state[axis]])),
    );
    const [coarse, fine] = await Promise.all(
      [20, 10].map(async (step) => finalError(await outer({ time: [0, OUTER.t], step }), positions)),
    );
    expect(fine).toBeLessThan(1e-4);
    expect(Math.log2(coarse / fine)).toBeCloseTo(2, 1);
  });

  test("keeps its energy to 1e-5 for a million years at a 100-day step, without growth", async () => {
    const observe = { error: { drift: "energy" }, spin: { drift: "angularMomentum" } };
    const [early, whole] = await Promise.all(
      [5e4, 1e6].map((years) => outer({ time: [0, 365.25 * years], step: 100, observe })),
    );
    expect(whole.steps[0]).toBe(3_652_500);
    expect(whole.observed.error[0]).toBeLessThan(1e-5);
    expect(whole.observed.error[0]).toBeLessThan(1.2 * early.observed.error[0]);
    expect(whole.observed.spin[0]).toBeLessThan(1e-9);
  });
});

test("the order in which bodies are listed does not matter", async () => {
  const bodies = [
    { name: "Sun", mass: 1 },
    { name: "In", mass: 1e-3, x: 1, vy: 1 },
    { name: "Out", mass: 1e-3, y: 3, vx: -0.55 },
  ];
  const run = (list) => solve({ method, model: { bodies: list }, time: [0, 20], step: 0.2 });
  const [listed, reversed] = [await run(bodies), await run(bodies.toReversed())];
  expect(finalError(reversed, { In_x: listed.final.In_x[0], Out_y: listed.final.Out_y[0] })).toBeLessThan(1e-12);
});

test.each([
  [
    { coordinates: { x: "v" }, accelerations: { x: "-x" } },
    { x: 1, v: 0 },
    /it is for bodies that orbit a central mass/,
  ],
  [{ ...pair, pairPotential: "r^2" }, {}, /not of a pair potential/],
  [{ bodies: [{ name: "dust", mass: 0 }] }, {}, /no body has a mass/],
])("a model that it does not fit is refused: %#", async (model, ensemble, message) => {
  await expect(solve({ method, model, ensemble, time: [0, 1], step: 0.1 })).rejects.toThrow(message);
});

describe("its tangent map", () => {
  test.each([0.4, -25])("gives the derivatives of the map itself, at a step of %d", async (h) => {
    const bodies = [
      { name: "Sun", mass: 1 },
      { name: "A", mass: 1e-3, x: 1, vy: 1.1, vz: 0.1 },
      { name: "B", mass: 2e-3, y: 6, vx: -0.7 },
    ];
    const study = { method, model: { bodies }, time: [0, 3 * h], step: Math.abs(h) };
    const inputs = { A_vy: 1.1, B_y: 6, A_mass: 1e-3, G: 1 };
    const observe = Object.fromEntries(Object.keys(inputs).map((to) => [`by_${to}`, { sensitivity: "A_x", to }]));
    const { observed } = await solve({ ...study, observe });
    for (const [name, value] of Object.entries(inputs)) {
      const nudge = name === "B_y" ? 1e-4 : 1e-7;
      const [below, above] = (await solve({ ...study, ensemble: { [name]: [value - nudge, value + nudge] } })).final
        .A_x;
      const slope = (above - below) / (2 * nudge);
      expect(Math.abs(observed[`by_${name}`][0] - slope), name).toBeLessThan(1e-6 * Math.max(0.01, Math.abs(slope)));
    }
  });

  test("lets MEGNO tell a regular pair of planets from a chaotic one, in the example", async () => {
    const example = parseStudy(readFileSync(join(ROOT, "examples/two-planets.toml"), "utf8"));
    const result = await solve({ ...example, ensemble: {}, table: { Outer_a: [2, 1.72], Outer_e: [0.02, 0.36] } });
    expect(Math.abs(result.observed.megno[0] - 2)).toBeLessThan(0.15);
    expect(result.observed.megno[1]).toBeGreaterThan(3);
  });
});
