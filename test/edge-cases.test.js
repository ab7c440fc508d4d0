// Faults that users of other solvers have met. Each test stands for a kind.
import { describe, expect, test } from "vitest";
import { countSteps } from "../src/driver/step-plan.js";
import { compile, solve } from "../src/node.js";
import { prepare } from "../src/run/solve.js";
import { compileEngine } from "../src/run/compile.js";
import { runBlock } from "../src/run/engine.js";
import { chooseTarget } from "../src/run/target.js";
import { Members } from "../src/study/members.js";
import { CPU, CPU32, GPU32, scalar, statusesOf, TARGETS } from "./support/studies.js";

describe.each(TARGETS)("$label", ({ on, accuracy }) => {
  const tolerance = on.precision === "f32" ? 1e-6 : 1e-10;
  const STEPPING = [
    ["fixed", { method: "rk4", step: 0.001 }, Math.max(1e-11, accuracy)],
    ["adaptive", { method: "tsit5", tolerance }, 20 * tolerance],
  ];
  const run = (rate, y, rest) => solve(scalar(rate, y, { ...on, ...rest }));

  test("steps are counted without drift, and the last lands on the end", async () => {
    const cases = [
      [1, 0.001, 1000],
      [1, 0.3, 4],
      [0.3, 0.1, 3],
      [0.7, 0.1, 7],
      [1e-9, 1, 1],
      [0, 1, 0],
      [1.0000001, 0.1, 11],
    ];
    const [T, h, steps] = [0, 1, 2].map((i) => cases.map((row) => row[i]));
    const result = await run("1", 0, {
      method: "euler",
      parameters: { T: 1, h: 1 },
      table: { T, h },
      time: [0, "T"],
      step: "h",
    });
    expect([...result.steps]).toEqual(steps);
    expect([...result.t]).toEqual(T);
    T.forEach((end, i) => expect(Math.abs(result.final.y[i] - end)).toBeLessThanOrEqual(accuracy * end));
  });

  test("the step counter passes 2^32", async () => {
    const problem = await prepare(scalar("2*t", 0, { ...on, method: "heun", time: [0, 10], step: 2e-9 }));
    const { lease, precision } = await chooseTarget(problem);
    const engine = await compileEngine(problem, { precision, gpu: lease?.gpu, members: 1 });
    const members = Members.range(problem.ensemble, problem.timing, 0, 1);
    const block = engine.program.createBlock(members);
    const skipped = 4768 * 2 ** 20 - 10;
    block.write("steps.blocks", 4767);
    block.write("steps.within", 2 ** 20 - 10);
    const outcome = engine.program.collect(await runBlock(engine, block, engine.program.shared(members)), members);
    lease?.release();
    expect([outcome.steps[0], outcome.t[0]]).toEqual([5e9, 10]);
    expect(outcome.final.y[0] / (100 - (skipped * 2e-9) ** 2)).toBeCloseTo(1, 5);
  });

  describe.each(STEPPING)("%s", (kind, stepping, bound) => {
    const near = (value) => expect.closeTo(value, -Math.log10(2 * bound * Math.max(1, Math.abs(value))));

    test("no scale of time is special", async () => {
      const far = on.precision === "f64" ? [1e-200, 1e200] : [1e-20, 1e25];
      const table = { start: [0, 0, 0, 1e9, -1e15], span: [far[0], far[1], 1, 1, 4] };
      const step = stepping.step && "span/1000";
      const result = await run("-y/span", 1, {
        ...stepping,
        step,
        parameters: { start: 0, span: 1 },
        table,
        time: ["start", "start + span"],
      });
      expect([...result.final.y]).toEqual(Array(5).fill(near(Math.exp(-1))));
      expect(Math.max(...result.steps) - Math.min(...result.steps)).toBeLessThanOrEqual(1);
    });

    test("runs, saves and observes backwards", async () => {
      const observe = { twice: { final: "2*y + t" }, change: { drift: "y" } };
      const result = await run("-2*y", 1, { ...stepping, time: [1, 0], save: { at: [0.2505, 1, 0] }, observe });
      expect([...result.saved.t]).toEqual([1, 0.2505, 0]);
      expect([...result.saved.states.y]).toEqual([1, near(Math.exp(1.499)), near(7.38905609893065)]);
      expect([result.observed.twice[0], result.observed.change[0]]).toEqual([
        near(2 * Math.exp(2)),
        near(Math.exp(2) - 1),
      ]);
    });

    test.each([{ count: 2 }, { at: [0] }, { every: 1 }])("saves at the ends: %j", async (save) => {
      const step = stepping.step && 0.3;
      const { saved, final } = await run("1", 0.1, {
        ...stepping,
        step,
        parameters: { T: 1 },
        ensemble: { T: [0, 1, 1000] },
        time: [0, "T"],
        save,
      });
      [0, 1, 1000].forEach((T, member) => {
        const filled = save.every ? T + 1 : saved.count;
        const slots = saved.states.y.subarray(member * saved.count, (member + 1) * saved.count);
        expect(slots[0]).toBe(0.1);
        expect(slots.filter(Number.isFinite).length).toBe(filled);
        if (!save.at)
          expect([saved.t[member * saved.count + filled - 1], slots[filled - 1]]).toEqual([T, final.y[member]]);
        expect(final.y[member]).toEqual(near(T + 0.1));
      });
    });

    test("saving leaves the trajectory's bits alone, and is accurate between steps", async () => {
      const study = { ...stepping, time: [0, 3], ensemble: { y: [1, 2] } };
      const [plain, saving] = [
        await run("y*cos(t)", 1, study),
        await run("y*cos(t)", 1, { ...study, save: { count: 72 } }),
      ];
      expect(saving.final).toEqual(plain.final);
      expect([...saving.saved.states.y]).toEqual(
        Array.from(saving.saved.t, (t, i) => near((i < 72 ? 1 : 2) * Math.exp(Math.sin(t)))),
      );
    });

    test("a save time outside a member's own span is NaN", async () => {
      const { saved } = await run("1", 0, {
        ...stepping,
        parameters: { a: 0 },
        ensemble: { a: [0, 1] },
        time: ["a", "a + 1"],
        save: { at: [0.5, 1, 1.5] },
      });
      expect([...saved.t]).toEqual([0.5, 1, NaN, NaN, 1, 1.5]);
      expect([...saved.states.y]).toEqual([near(0.5), near(1), NaN, NaN, 0, near(0.5)]);
    });

    test("one bad member keeps its last good state, and disturbs nobody", async () => {
      const result = await run("y^2", [0.5, 2, 0.25], { ...stepping, time: [0, 1] });
      expect(statusesOf(result)).toEqual(["ok", expect.stringMatching(/non-finite|step-underflow/), "ok"]);
      expect([...result.final.y]).toEqual([near(1), expect.toSatisfy((y) => y > 100 && y < Infinity), near(1 / 3)]);
      expect(result.t[1]).toBeCloseTo(0.5, 2);
      expect(result.run.warnings.join()).toMatch(/1 of 3 members failed/);
    });

    test("a solver used again shows nothing of its last run", async () => {
      const solver = await compile(scalar("y^2", [0.1, 0.2], { ...on, ...stepping, time: [0, 1], save: { count: 4 } }));
      expect((await solver.solve()).saved.states.y.every(Number.isFinite)).toBe(true);
      const { saved } = await solver.solve({ ensemble: { y: [2, 0.5] } });
      solver.dispose();
      expect(Array.from(saved.states.y, Number.isNaN)).toEqual([false, false, true, true, false, false, false, false]);
    });

    test("two bodies at one point fail at the start", async () => {
      const bodies = [
        { name: "a", mass: 1 },
        { name: "b", mass: 1 },
      ];
      const result = await solve({ ...on, ...stepping, model: { bodies }, time: [0, 1] });
      expect([statusesOf(result)[0], result.t[0], result.steps[0]]).toEqual(["non-finite", 0, 0]);
    });

    test("spans differ by member, in length and in direction", async () => {
      const ends = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, -3];
      const result = await run("1", 0, { ...stepping, parameters: { T: 1 }, ensemble: { T: ends }, time: [0, "T"] });
      expect([...result.final.y]).toEqual(ends.map(near));
    });

    test("a start, a span or a step that is no number fails that member alone", async () => {
      const table = { a: [1, -1, 1, 1], T: [1, 1, NaN, 1], h: [0.01, 0.01, 0.01, 0] };
      const result = await run("1", "sqrt(a)", {
        ...stepping,
        parameters: { a: 1, T: 1, h: 1 },
        table,
        time: [0, "T"],
        step: "h",
      });
      expect(statusesOf(result)).toEqual(["ok", "invalid-start", "invalid-start", "invalid-start"]);
      expect([...result.t], kind).toEqual([1, 0, 0, 0]);
    });
  });

  test("a trial step that leaves the domain is shortened", async () => {
    const result = await run("-sqrt(y)", 1, { time: [0, 1.9], step: 1.9, tolerance });
    expect(statusesOf(result)).toEqual(["ok"]);
    expect(Math.abs(result.final.y[0] - 0.0025)).toBeLessThan(10 * tolerance);
  });

  test.each(["tsit5", "dprkn6"])("a fall onto a point mass fails when it arrives (%s)", async (method) => {
    const model = { coordinates: { r: "v" }, accelerations: { r: "-r/abs(r)^3" } };
    const result = await solve({ ...on, method, model, ensemble: { r: 1, v: 0 }, time: [0, 2], tolerance });
    expect(statusesOf(result)[0]).toMatch(/step-underflow|non-finite/);
    expect(result.t[0]).toBeCloseTo(1.1107207, 4);
  });

  test("maxSteps ends a member, which keeps its place", async () => {
    const result = await run("cos(t)", 0, { method: "tsit5", time: [0, 1000], tolerance, maxSteps: 20 });
    expect([statusesOf(result)[0], result.steps[0]]).toEqual(["max-steps", 20]);
    expect(result.final.y[0]).toBeCloseTo(Math.sin(result.t[0]), 4);
  });
});

test.each([
  ["cpu", CPU32],
  ["gpu", GPU32],
])("a million steps in f32 do not drift (%s)", async (_, on) => {
  const study = scalar("1", 0, { ...on, method: "rk4", time: [0, 10000], step: 0.01 });
  const result = await solve(study);
  expect([result.t[0], result.final.y[0], result.steps[0]]).toEqual([10000, 10000, 1e6]);
  expect((await solve({ ...study, compensated: false })).final.y[0]).toBeCloseTo(9865, 0);
});

test("step 3e-9 on [0, 10] is planned as 3,333,333,334 steps", () =>
  expect(countSteps(10, 3e-9, 0)).toBe(3_333_333_334));

test.each([
  ["cpu", CPU],
  ["gpu", GPU32],
])("2^20 members with 16 saves are batched, and the last is right (%s)", async (_, on) => {
  const model = { equations: { x: "1", y: "x", z: "-1" } };
  const ensemble = { x: { from: 0, to: 1, count: 2 ** 20 }, y: 0, z: 0 };
  const { saved, final, run } = await solve({
    ...on,
    model,
    ensemble,
    method: "heun",
    time: [0, 15],
    step: 1,
    save: { count: 16 },
  });
  expect(run.statuses).toEqual({ ok: 2 ** 20 });
  expect([final.x.at(-1), final.y.at(-1), final.z.at(-1)]).toEqual([16, 127.5, -15]);
  expect([...saved.states.x.slice(-16)]).toEqual(Array.from({ length: 16 }, (_, i) => i + 1));
  expect(saved.states.z.every((z, i) => z === 0 - (i % 16))).toBe(true);
});

test("more members than 65,535 workgroups hold", async () => {
  const count = 65_536 * 64 + 1;
  const { final } = await solve(
    scalar("1", { from: 0, to: 1, count }, { ...GPU32, method: "euler", time: [0, 1], step: 1 }),
  );
  expect(final.y.at(-1)).toBe(2);
  expect(final.y.every((y, i) => Math.abs(y - 1 - i / (count - 1)) < 2e-7)).toBe(true);
});
