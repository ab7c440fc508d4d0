import { describe, expect, test } from "vitest";
import { listMethods, solve } from "../src/node.js";
import { expectClose } from "./support/close.js";
import { CPU, CPU32, GPU32, GPU64, scalar, statusesOf } from "./support/studies.js";

const { PI } = Math;
const falling = { coordinates: { x: "v" }, accelerations: { x: -10 }, parameters: { e: 1 } };
const bounce = { when: "x", direction: "down", set: { v: "-e*v" } };
const ball = (rest) => ({ model: falling, ensemble: { x: 45, v: 0 }, time: [0, 14], events: { bounce }, ...rest });
const spring = { coordinates: { x: "v" }, accelerations: { x: "-x" } };
/** x = sin t */
const sine = (rest) => ({ model: spring, ensemble: { x: 0, v: 1 }, time: [0, 10], ...CPU, ...rest });

const SETUPS = [
  { label: "cpu f64, adaptive", on: { ...CPU, tolerance: 1e-12 }, bound: 1e-10 },
  { label: "cpu f64, fixed", on: { ...CPU, method: "blanes-moan-rkn-6", step: 0.07 }, bound: 1e-10 },
  { label: "cpu f32, fixed", on: { ...CPU32, method: "rk4", step: 0.02 }, bound: 5e-5 },
  { label: "gpu f32, adaptive", on: { ...GPU32, method: "tsit5", tolerance: 1e-6 }, bound: 1e-4 },
  { label: "gpu f32, fixed", on: { ...GPU32, method: "rk4", step: 0.03 }, bound: 5e-5 },
];

describe.each(SETUPS)("$label", ({ on, bound }) => {
  test("a thousand balls each stop at the floor", async () => {
    const ensemble = { x: { from: 0.001, to: 100, count: 1000 }, v: 0 };
    const result = await solve(ball({ ...on, ensemble, events: { floor: { when: "x", action: "stop" } } }));
    const times = result.inputs.x.map((height) => Math.sqrt(height / 5));
    expect(result.run.statuses).toEqual({ stopped: 1000 });
    for (const found of [result.t, result.observed.floor_first, result.events.t]) expectClose(found, times, bound);
    expectClose(result.final.x, new Float64Array(1000), bound);
    expect(result.verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
  });

  test.each(["down", "both"])("an elastic ball bounces at 3 and 9, watched %s", async (direction) => {
    const result = await solve(ball({ ...on, events: { bounce: { ...bounce, direction } } }));
    expectClose(result.events.t, [3, 9], bound);
    expectClose(result.events.states.v, [-30, -30], 10 * bound);
    expectClose([result.final.x[0], result.final.v[0], result.t[0]], [25, -20, 14], 10 * bound);
    expect(result.verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
  });

  test("zeros of a sine fire once each, and not at the start", async () => {
    const { events, observed } = await solve(sine({ ...on, events: { zero: { when: "x" } } }));
    expectClose(events.t, [PI, 2 * PI, 3 * PI], bound);
    expectClose([observed.zero_count[0], observed.zero_first[0]], [3, PI], bound);
  });

  test("endless bounces end with a status, on the floor and at the time of rest", async () => {
    const model = { ...falling, parameters: { e: 0.5, floor: 0 } };
    const ensemble = { e: [0, 0.5, 0.9], floor: [0, 1], x: "45 + floor", v: 0 };
    const events = { bounce: { ...bounce, when: "x - floor" } };
    const result = await solve(ball({ ...on, model, ensemble, events, time: [0, 100] }));
    expect(result.run.statuses).toEqual({ "step-underflow": 6 });
    expectClose(result.final.x, result.inputs.floor, bound);
    expectClose(result.t, [3, 3, 9, 9, 57, 57], on.precision === "f64" ? 1e-5 : 0.05);
  });
});

test("df64 locates a jump to its own precision", async () => {
  const result = await solve(ball({ ...GPU64, method: "verlet", step: 0.4 }));
  expectClose([...result.events.t, result.final.x[0]], [3, 9, 25], 1e-11);
  expect(result.verification.verdict).toBe("agrees");
});

describe("every family of methods", () => {
  // A wall at x = 0 turns the spring's sine into |sin t|.
  const wall = { when: "x", direction: "down", set: { v: "-v" } };
  const families = new Map(listMethods().map((method) => [`${method.family} ${method.adaptive}`, method]));
  const methods = [...families.values()].filter(({ name }) => name !== "wisdom-holman");
  test.each(methods)("$name restarts after a jump", async ({ name, order, adaptive }) => {
    const bound = order >= 3 ? 1e-6 : order === 2 ? 1e-4 : 0.02;
    for (const stepping of [{ step: 0.002 }, ...(adaptive ? [{ tolerance: order >= 3 ? 1e-9 : 1e-7 }] : [])]) {
      const observe = { top: { max: "x" }, mean: { mean: "x" } };
      const { events, final, observed } = await solve(sine({ method: name, ...stepping, events: { wall }, observe }));
      expectClose([...events.t, final.x[0]], [PI, 2 * PI, 3 * PI, -Math.sin(10)], bound);
      expectClose([observed.top[0], observed.mean[0]], [1, (7 + Math.cos(10)) / 10], bound);
    }
  });

  // Pelekh's methods have a pole where a state passes through zero.
  const firstOrder = [{ name: "symplectic-euler" }, { name: "implicit-euler" }];
  test.each([...firstOrder, ...methods.filter(({ name }) => !name.startsWith("pelekh"))])(
    "$name never lets a ball through its floor",
    async (method) => {
      const ensemble = { e: [0.1, 0.5], x: [45, 20, 1], v: 0 };
      for (const stepping of [{ step: 0.013 }, { step: 0.001 }, ...(method.adaptive ? [{ tolerance: 1e-7 }] : [])]) {
        const result = await solve(ball({ ...CPU, method: method.name, ...stepping, ensemble }));
        expect(result.run.statuses).toEqual({ "step-underflow": 6 });
        expectClose(result.final.x, new Float64Array(6), 1e-9);
      }
    },
  );
});

describe.each([{ tolerance: 1e-11 }, { method: "blanes-moan-rkn-6", step: 0.1 }])("with %o", (stepping) => {
  test("direction, `after` and `count` choose among the crossings", async () => {
    const events = {
      up: { when: "x", direction: "up" },
      late: { when: "x", after: PI + 1e-3 },
      counted: { when: "v", action: "count" },
      never: { when: "x - 2" },
    };
    const result = await solve(sine({ ...stepping, events }));
    expect(Array.from(result.events.event, (i) => result.events.names[i])).toEqual(["up", "late", "late"]);
    expectClose(result.events.t, [2 * PI, 2 * PI, 3 * PI], 1e-9);
    const { counted_count, counted_first, never_count, never_first } = result.observed;
    expectClose([counted_count[0], counted_first[0], never_count[0], never_first[0]], [3, PI / 2, 0, NaN], 1e-9);
  });

  test("backwards, direction and `after` go by the order of the run", async () => {
    const events = { down: { when: "x", direction: "down", after: -4 } };
    expectClose((await solve(sine({ ...stepping, time: [0, -14], events }))).events.t, [-2 * PI, -4 * PI], 1e-9);
    const bounced = await solve(ball({ ...CPU, ...stepping, time: [0, -14] }));
    expectClose([...bounced.events.t, bounced.final.x[0], bounced.final.v[0]], [-3, -9, 25, 20], 1e-9);
  });

  test("an excursion far shorter than a step is caught", async () => {
    const { events } = await solve(sine({ ...stepping, time: [0, 3], events: { top: { when: "x - 0.999999" } } }));
    const half = Math.acos(0.999999);
    expectClose(events.t, [PI / 2 - half, PI / 2 + half], 1e-6);
  });

  test("saves around a jump are on the right side of it, and those after a stop are NaN", async () => {
    const events = { bounce, end: { when: "t - 3.04", action: "stop" } };
    const at = [0, 2.99, 3.01, 3.03, 3.05, 14];
    const result = await solve(ball({ ...CPU, ...stepping, ensemble: { x: 45, v: 0.01 }, events, save: { at } }));
    const speed = Math.sqrt(900.0001);
    const velocity = (t) => (t < 3 ? 0.01 - 10 * t : t < 3.04 ? speed - 10 * (t - (speed + 0.01) / 10) : NaN);
    expectClose(result.saved.states.v, at.map(velocity), 1e-10);
    expectClose(result.t, [3.04], 1e-13);
  });

  test("averages and extremes end at a stop, and see both sides of a jump", async () => {
    const events = { bounce, end: { when: "t - 4.55", action: "stop" } };
    const observe = { speed: { mean: "v" }, up: { max: "v" }, down: { min: "v" }, late: { mean: "v", after: 5 } };
    const { observed } = await solve(
      ball({ ...CPU, ...stepping, ensemble: { x: 5 * 3.03 ** 2, v: 0 }, events, observe }),
    );
    const rise = 30.3 * 1.52 - 5 * 1.52 ** 2 - 5 * 3.03 ** 2;
    expectClose(
      ["speed", "up", "down", "late"].map((name) => observed[name][0]),
      [rise / 4.55, 30.3, -30.3, NaN],
      1e-10,
    );
  });

  test("two balls that land together both bounce", async () => {
    const model = { coordinates: { x: "v", y: "w" }, accelerations: { x: -10, y: -2.5 } };
    const events = { a: { when: "x", set: { v: "-v" } }, b: { when: "y - 0.3", set: { w: "-w" } } };
    const ensemble = { x: { from: 40, to: 50, count: 101 }, y: "x/4 + 0.3", v: 0, w: 0 };
    const { final, observed } = await solve({ ...CPU, ...stepping, model, ensemble, time: [0, 14], events });
    expect(new Set([...observed.a_count, ...observed.b_count])).toEqual(new Set([2]));
    expectClose(
      final.y.map((y) => 4 * (y - 0.3)),
      final.x,
      1e-9,
    );
  });
});

test("several events in one step fire in the order of integration, and none after a stop", async () => {
  const events = { c: { when: "y - 0.7" }, end: { when: "y - 0.5", action: "stop" }, a: { when: "y - 0.2" } };
  const study = { ...CPU, method: "rk4", step: 1, events };
  const forwards = await solve(scalar(1, 0, { ...study, time: [0, 1] }));
  expect([...forwards.events.event]).toEqual([2, 1]);
  const backwards = await solve(scalar(1, 1, { ...study, time: [1, 0] }));
  expect([...backwards.events.event]).toEqual([0, 1]);
  expectClose(backwards.events.t, [0.7, 0.5], 1e-15);
});

test("a zero on the end of a step, or of the run, fires once", async () => {
  const events = { mid: { when: "y - 1" }, last: { when: "t - 2" }, first: { when: "t" } };
  const result = await solve(scalar(1, 0, { ...CPU, method: "euler", step: 0.5, time: [0, 2], events }));
  expect([...result.events.t]).toEqual([1, 2]);
});

test("conditions that the step control cannot see are still followed", async () => {
  const events = {
    strobe: { when: "sin(2*pi*t)", direction: "up" },
    saw: { when: "mod(y, 1) - 0.5", direction: "up", action: "count" },
    bump: { when: "exp(-(y - 700)^2/20) - 0.5", action: "count" },
    edge: { when: "sqrt(900 - y) - 0.01", action: "count" },
  };
  const { events: log, observed, steps } = await solve(scalar(1, 0, { ...CPU, time: [0, 1000.2], events }));
  expect(steps[0]).toBeLessThan(20);
  expectClose(
    log.t,
    Array.from({ length: 1000 }, (_, i) => i + 1),
    1e-11,
  );
  expect([observed.saw_count[0], observed.bump_count[0], observed.edge_count[0]]).toEqual([1000, 2, 1]);
});

test("a state that only tends to zero never fires", async () => {
  const study = scalar("1 - y", 0, { ...CPU, method: "rk4", step: 0.1, time: [0, 100] });
  expect((await solve({ ...study, events: { there: { when: "y - 1" } } })).events.t).toHaveLength(0);
});

test("a relay switches a state that stands still in between", async () => {
  const { events } = await solve({
    ...CPU,
    model: { equations: { T: "2*on - T", on: 0 } },
    ensemble: { T: 0.5, on: 1 },
    time: [0, 4],
    tolerance: 1e-11,
    events: {
      off: { when: "T - 1.5", direction: "up", set: { on: 0 } },
      on: { when: "T - 0.5", direction: "down", set: { on: 1 } },
    },
  });
  expectClose(
    events.t,
    [1, 2, 3].map((n) => n * Math.log(3)),
    1e-9,
  );
});

test("a ball that bounces on a method's own errors is ended soon", async () => {
  const ensemble = { e: 0.5, x: 45, v: 0 };
  const result = await solve(ball({ ...CPU32, method: "gauss-4", tolerance: 1e-6, ensemble }));
  expect(statusesOf(result)).toEqual(["step-underflow"]);
  expect(result.steps[0]).toBeLessThan(20_000);
});

test("a jump to no number fails the member, which keeps its state", async () => {
  const result = await solve(ball({ ...CPU, events: { bounce: { ...bounce, set: { v: "sqrt(v)" } } } }));
  expect(statusesOf(result)).toEqual(["non-finite"]);
  expectClose([result.t[0], result.final.v[0]], [3, -30], 1e-10);
});

test("records past the cap are counted and reported, and batches join in order", async () => {
  const ensemble = { x: 0, v: { from: 1, to: 2, count: 3000 } };
  const result = await solve(sine({ ensemble, step: 0.1, maxEvents: 2, events: { zero: { when: "x" } } }));
  expect([...result.events.member]).toEqual(Array.from({ length: 6000 }, (_, i) => i >> 1));
  expect(result.events.dropped).toBe(3000);
  expect(new Set(result.observed.zero_count)).toEqual(new Set([3]));
  expect(result.run.warnings.join()).toMatch(/3,000 events were not recorded.*maxEvents/);
});

test.each([CPU, CPU32, GPU32])("recording and observing leave a symplectic trajectory's bits: %o", async (on) => {
  const study = {
    ...on,
    model: { coordinates: { x: "px", y: "py" }, hamiltonian: "(px^2 + py^2)/2 + (x^2 + y^2)/2 + x^2*y - y^3/3" },
    ensemble: { x: 0, y: { from: -0.2, to: 0.3, count: 9 }, py: 0, px: "sqrt(0.25 - y^2 + 2*y^3/3)" },
    time: [0, 200],
    method: "blanes-moan-rkn-4",
    step: 0.1,
    save: { count: 8 },
    verify: false,
  };
  const plain = await solve(study);
  const events = { section: { when: "x", direction: "up" } };
  const watched = await solve({ ...study, events, observe: { top: { max: "y" } } });
  expect(watched.final).toEqual(plain.final);
  expect(watched.saved).toEqual(plain.saved);
  expect(watched.events.t.length).toBeGreaterThan(250);
  expectClose(watched.events.states.x, new Float64Array(watched.events.t.length), on === CPU ? 1e-15 : 2e-7);
  const alone = await solve({ ...study, events, save: undefined, ensemble: { ...study.ensemble, y: -0.2 } });
  expect(watched.events.t.filter((_, i) => watched.events.member[i] === 0)).toEqual(alone.events.t);
});

test("f32 times an event far into a run to a share of its step", async () => {
  const study = scalar("t > 0 ? 1 : 1", -9999.123, { ...CPU32, method: "euler", step: 0.25, time: [0, 10_000] });
  expectClose((await solve({ ...study, events: { zero: { when: "y" } } })).events.t, [9999.123], 1e-6);
});

test.each([
  [{ when: "x > 1" }, /events\.hit\.when: a comparison.*"x - 1"/],
  [{ when: "e" }, /events\.hit\.when: this never changes/],
  [{ when: "x", set: { e: 2 } }, /events\.hit\.set: only a state can jump.*rate is 0/],
  [{ when: "x", direction: "dwon" }, /events\.hit\.direction.*Did you mean "down"/],
  [{ when: "x", after: 20 }, /events\.hit\.after: 20 is not before the end/],
  [{ action: "stop" }, /events\.hit\.when: this key is required/],
])("the event %o is refused", async (hit, message) => {
  await expect(solve(ball({ events: { hit } }))).rejects.toThrow(message);
});

describe.each([
  [{ ...CPU, tolerance: 1e-9 }, 1e-9],
  [{ ...CPU, method: "rk4", step: 0.3 }, 1e-9],
  [{ backend: "gpu", precision: "f32", method: "rk4", step: 0.3 }, 1e-5],
])("with %o", (settings, bound) => {
  test("a pole is not a zero, and hides none", async () => {
    const events = {
      up: { when: "tan(c)", direction: "up" },
      both: { when: "tan(c)", action: "count" },
      rational: { when: "(c - 5)/(c - 2)", action: "count" },
    };
    const result = await solve({
      ...settings,
      model: { equations: { c: "1" } },
      ensemble: { c: 0 },
      time: [0, 7],
      events,
    });
    const { both_count, both_first, rational_count, rational_first } = result.observed;
    expectClose([...result.events.t, both_first[0], rational_first[0]], [PI, 2 * PI, PI, 5], bound);
    expect([both_count[0], rational_count[0], result.status[0]]).toEqual([2, 1, 0]);
  });
});

test.each(["mod(t, 1)", "(x - 3)^2", "x*x", "abs(x)"])("%s, which never crosses zero, is refused", (when) =>
  expect(solve(sine({ events: { never: { when } } }))).rejects.toThrow(/events.never.when: this can touch zero/),
);

test("members that blow up under a periodic condition end with a failure", async () => {
  const { status } = await solve({
    ...CPU,
    model: { equations: { y: "y^2" } },
    ensemble: { y: { from: 2, to: 3, count: 50 } },
    time: [0, 1],
    method: "rk4",
    step: 0.01,
    events: { turn: { when: "sin(y)", action: "count" } },
    observe: { top: { max: "cos(y)" } },
  });
  expect(status.every((code) => code > 1)).toBe(true);
});
