// Events and observables under the methods that keep a history, switch, or have no interpolant.
import { describe, expect, test } from "vitest";
import { solve } from "../src/node.js";
import { vanDerPol } from "./support/convergence.js";
import { CPU, finalError, GPU32, statusesOf } from "./support/studies.js";

/** Against a wall at 0, x = |cos t|. */
const wall = {
  model: { coordinates: { x: "v" }, accelerations: { x: "-k*x" }, parameters: { k: 1 } },
  ensemble: { x: 1, v: 0 },
  time: [0, 7],
  events: { hit: { when: "x", direction: "down", set: { v: "-v" } } },
  save: { count: 12 },
};

function expectWall({ saved, events }, bound) {
  expect(events.t).toHaveLength(2);
  events.t.forEach((t, n) => expect(Math.abs(t - (n + 0.5) * Math.PI)).toBeLessThan(bound));
  saved.t.forEach((t, j) => expect(Math.abs(saved.states.x[j] - Math.abs(Math.cos(t)))).toBeLessThan(bound));
}

describe.each([
  ["pelekh-1", { step: 1e-3 }, 1e-2],
  ["pelekh-2", { step: 1e-3 }, 1e-5],
  ["pelekh-3", { step: 1e-3 }, 1e-8],
  ["pelekh-monotone-2", { step: 1e-3 }, 1e-5],
  ["pelekh-monotone-3", { step: 1e-3 }, 1e-8],
  ["pelekh", { tolerance: 1e-6 }, 2e-6],
  ["bader-deuflhard", { step: 0.02 }, 1e-10],
  ["bader-deuflhard", { tolerance: 1e-9 }, 1e-9],
  ["slonovsky-tesak-3", { step: 0.01 }, 1e-5],
  ["slonovsky-tesak-4", { step: 0.01 }, 1e-7],
  ["hybrid-euler", { step: 0.01 }, 1e-4],
  [{ hybrid: { fast: "verlet", stable: "tsit5", threshold: 1 } }, { step: 0.01 }, 1e-4],
])("%j with %j", (method, stepping, bound) => {
  test("it restarts after each jump", async () =>
    expectWall(await solve({ ...wall, ...CPU, method, ...stepping }), bound));

  test("it gives sensitivities and means", async () => {
    const observe = { dxdk: { sensitivity: "x", to: "k" }, average: { mean: "x" } };
    const { observed } = await solve({ ...wall, events: {}, observe, ...CPU, method, ...stepping });
    expect(finalError({ final: observed }, { dxdk: -3.5 * Math.sin(7), average: Math.sin(7) / 7 })).toBeLessThan(
      10 * bound,
    );
  });
});

test.each([
  ["slonovsky-tesak-4", { step: 0.01 }],
  ["pelekh-3", { step: 0.01 }],
  [{ hybrid: { fast: "rk4", stable: "rodas-4", threshold: 1 } }, { step: 0.01 }],
])("%j restarts after each jump on a GPU", async (method, stepping) => {
  const result = await solve({ ...wall, ...GPU32, method, ...stepping });
  expectWall(result, 2e-5);
  expect(result.verification.verdict).toBe("agrees");
});

test("a hybrid takes its stable method again for a window after each jump", async () => {
  const method = { hybrid: { fast: "rk4", stable: "radau-5", window: 10, threshold: 1 } };
  const { stableShare } = await solve({ ...wall, ...CPU, method, step: 0.01 });
  // The piece of a step that a jump leaves is one of the ten, but no step of its own.
  expect(stableShare[0] * 700).toBeCloseTo(10 + 9 + 9, 9);
});

test("a hybrid that is always stable has a share of 1, though jumps cut its steps in two", async () => {
  const method = { hybrid: { fast: "rk4", stable: "radau-5", threshold: 0 } };
  expect((await solve({ ...wall, ...CPU, method, step: 0.01 })).stableShare[0]).toBe(1);
});

test("observing chaos does not change when a hybrid switches", async () => {
  const method = { hybrid: { fast: "heun", stable: "rk4", threshold: 0.02 } };
  const study = { ...vanDerPol(2), ...CPU, method, time: [0, 100], step: 0.01 };
  const [plain, watched] = [await solve(study), await solve({ ...study, observe: { chaos: { lyapunov: 2 } } })];
  expect(watched.stableShare).toEqual(plain.stableShare);
  expect(watched.final.x[0]).toBeCloseTo(plain.final.x[0], 10);
});

test.each(["pelekh-monotone-2", "pelekh-monotone-3"])(
  "%s does not let a resting ball through the floor",
  async (method) => {
    const result = await solve({
      ...CPU,
      model: { coordinates: { x: "v" }, accelerations: { x: -10 } },
      ensemble: { x: [45, 20, 1], v: 0 },
      events: { bounce: { when: "x", direction: "down", set: { v: "-v/2" } } },
      time: [0, 12],
      method,
      step: 0.0013,
    });
    expect(statusesOf(result)).not.toContain("ok");
    for (const x of result.final.x) expect(Math.abs(x)).toBeLessThan(1e-9);
  },
);
