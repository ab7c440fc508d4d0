// The kernels that loop over bodies, against a plain double loop and against the kernel that has a lane for each member.
import { describe, expect, test } from "vitest";
import { compile, solve } from "../src/node.js";
import { leaseGpu } from "../src/gpu/device.js";
import { METHODS } from "../src/methods/registry.js";
import { compileEngine } from "../src/run/compile.js";
import { runBlock } from "../src/run/engine.js";
import { prepare } from "../src/run/solve.js";
import { Members } from "../src/study/members.js";
import { cloud, distance, endOf, KEYS, largestGap, plainSteps, VERLET } from "./support/bodies.js";
import { withDevice } from "./support/devices.js";
import { CPU, GPU32, GPU64, statusesOf, TARGETS } from "./support/studies.js";

const softening = 0.05;
const study = (bodies, rest) => ({
  time: [0, 0.03],
  step: 0.01,
  method: "verlet",
  model: { bodies, parameters: { softening } },
  ...rest,
});
const BOTH = [
  { label: "the CPU", on: CPU, accuracy: 1e-11 },
  { label: "a GPU", on: GPU32, accuracy: 2e-5 },
];

describe.each(TARGETS)("every shape agrees with a plain double loop: $label", ({ on, accuracy }) => {
  test.each([
    ["member", 3, "auto"],
    ["member", 14, "member"],
    ["workgroup", 37, "auto"],
    ["tiled", 301, "tiled"],
  ])("%s, %i bodies", async (shape, count, kernel) => {
    const bodies = cloud(count, (i) => i % 7 === 2);
    const result = await solve(study(bodies, { ...on, kernel }));
    expect(result.run.kernel).toBe(shape);
    expect(largestGap(endOf(result, bodies), plainSteps(bodies, VERLET, 0.01, 3, { softening }))).toBeLessThan(
      accuracy / 4,
    );
    expect(result.verification.verdict).toBe(on.backend === "gpu" ? "agrees" : "skipped");
  });
});

test("every explicit symplectic method runs in loops", async () => {
  const bodies = cloud(19);
  const methods = METHODS.filter(({ scheme }) => scheme);
  expect(methods.length).toBeGreaterThanOrEqual(26);
  for (const { name, scheme } of methods) {
    const expected = plainSteps(bodies, scheme, 0.01, 3, { softening });
    for (const { on, accuracy } of BOTH) {
      const result = await solve(study(bodies, { ...on, method: name, verify: false }));
      expect(largestGap(endOf(result, bodies), expected), name).toBeLessThan(accuracy / 20);
    }
  }
});

describe.each(BOTH)("on $label", ({ on, accuracy }) => {
  test("1,700 bodies keep their momentum, in the same bits however the work is cut", async () => {
    const bodies = cloud(1700);
    const observe = { Px: { final: "Px" }, Lz: { drift: "Lz" } };
    const [one, two] = [
      await solve(study(bodies, { ...on, observe, threads: 1 })),
      await solve(study(bodies, { ...on, observe, threads: 2 })),
    ];
    const momentum = (state, key) => state.reduce((total, body, i) => total + bodies[i].mass * body[key], 0);
    expect(one.run.kernel).toBe("tiled");
    for (const key of ["vx", "vy", "vz"])
      expect(Math.abs(momentum(endOf(one, bodies), key) - momentum(bodies, key))).toBeLessThan(accuracy / 1000);
    expect(Math.abs(one.observed.Px[0] - momentum(bodies, "vx"))).toBeLessThan(accuracy / 1000);
    expect(one.observed.Lz[0]).toBeLessThan(accuracy);
    expect(largestGap(endOf(one, bodies), plainSteps(bodies, VERLET, 0.01, 3, { softening }))).toBeLessThan(
      accuracy / 20,
    );
    expect(two.bodies.final).toEqual(one.bodies.final);
  });

  test.each(["verlet", "wisdom-holman"])("the planets move as without their test particles: %s", async (method) => {
    const planets = [
      { name: "Sun", mass: 1 },
      { name: "Jupiter", mass: 1e-3, a: 5.2, e: 0.05 },
    ];
    const belt = (count) => ({ name: "rock", count, mass: 0, a: { uniform: [2, 3] }, e: 0.1, M: { uniform: [0, 6] } });
    const run = (bodies, rest) =>
      solve({
        ...on,
        method,
        time: [0, 2],
        step: 0.25,
        model: { bodies },
        observe: { x: { final: "Jupiter_x + Sun_x + 0*rock3_x" } },
        ...rest,
      });
    const alone = await run(planets, { observe: {} });
    const [few, many] = [await run([...planets, belt(3)]), await run([planets[0], belt(2500), planets[1]])];
    expect([few.run.kernel, many.run.kernel]).toEqual(["member", "tiled"]);
    expect(endOf(few, planets)).toEqual(endOf(alone, planets));
    const named = [...planets, { name: "rock3" }];
    expect(largestGap(endOf({ final: many.final }, named), endOf(few, named))).toBeLessThan(accuracy);
    expect(many.bodies.final.x[3]).toBe(many.final.rock3_x[0]);
    expect(many.bodies.names.at(-1)).toBe("Jupiter");
  });

  test.each(["workgroup", "tiled"])("%s gives what formulas give: members, saves and observables", async (kernel) => {
    const bodies = cloud(5, (i) => i === 1);
    const quantities = ["energy", "closest", "farthest", "angularMomentum", "Py", "b2_e + t"];
    const given = study(bodies, {
      method: "position-verlet",
      time: [1, "T"],
      model: { bodies, parameters: { softening: 0.3, T: 0 } },
      ensemble: { T: [1.4567, 0.7, 1], b3_mass: [0.1, 0.4] },
      save: { count: 5 },
      observe: {
        ...Object.fromEntries(quantities.map((final, i) => [`q${i}`, { final }])),
        spread: { drift: "farthest" },
      },
    });
    const [loops, formulas] = [await solve({ ...given, ...on, kernel }), await solve({ ...given, ...CPU })];
    expect([loops.run.kernel, formulas.run.kernel]).toEqual([kernel, "member"]);
    for (const key of ["t", "steps", "status", "inputs"]) expect(loops[key]).toEqual(formulas[key]);
    expect(loops.saved.t).toEqual(formulas.saved.t);
    for (const columnsOf of [(r) => r.final, (r) => r.saved.states, (r) => r.observed]) {
      expect(Object.keys(columnsOf(loops))).toEqual(Object.keys(columnsOf(formulas)));
      for (const [name, values] of Object.entries(columnsOf(formulas)))
        values.forEach((value, i) => expect(Math.abs(columnsOf(loops)[name][i] - value), name).toBeLessThan(accuracy));
    }
  });

  describe.each([2, 30, 600])("with %i bodies", (count) => {
    // Two bodies in free flight, and a distant crowd that takes no part.
    const flight = (rest, G = 0) => {
      const crowd = { name: "far", count: count - 2, mass: 0, y: { from: 4, to: 5 } };
      const bodies = [{ name: "a", mass: 1 }, { name: "b", mass: 1, x: 2, vx: -1 }, ...(count > 2 ? [crowd] : [])];
      return solve({
        ...on,
        method: "verlet",
        step: 0.3,
        time: [0, 12],
        verify: false,
        model: { bodies, parameters: { G } },
        ...rest,
      });
    };

    test("an escape or an encounter stops its member alone, at the crossing", async () => {
      const events = {
        escape: { when: "farthest - 13", action: "stop" },
        near: { when: "b_x - 0.5", direction: "down", action: "stop" },
      };
      const result = await flight({ ensemble: { b_vx: [-1, 0, 2] }, events, save: { at: [1.4, 1.6] }, time: [0, 6] });
      const escape = count > 2 ? 5 : 5.5;
      expect(statusesOf(result)).toEqual(["stopped", "ok", "stopped"]);
      [1.5, 6, escape].forEach((t, m) => expect(Math.abs(result.t[m] - t)).toBeLessThan(accuracy));
      expect(Math.abs(result.final.b_x[0] - 0.5)).toBeLessThan(accuracy);
      expect([...result.observed.escape_count, ...result.observed.near_count]).toEqual([0, 0, 1, 1, 0, 0]);
      expect([...result.events.member, ...result.events.event]).toEqual([0, 2, 1, 0]);
      expect(Array.from(result.saved.states.b_x.slice(0, 2), Number.isNaN)).toEqual([false, true]);
    });

    test("a collision fails its member alone, at its last good time", async () => {
      const result = await flight({ ensemble: { b_x: [0, 2] }, time: [0, 0.6] }, 1);
      expect([...statusesOf(result), ...result.t, ...result.steps]).toEqual(["non-finite", "ok", 0, 0.6, 0, 2]);
      expect([result.final.b_x[0], result.final.b_vx[0]]).toEqual([0, -1]);
    });
  });

  test("a batch that is stored at any moment goes on with the same bits", async () => {
    const events = { plane: { when: "b1_x - b1_vx*t - 0.2*sin(40*t) - 0.1" } };
    const given = study(cloud(30), {
      ...on,
      events,
      method: "forest-ruth-4",
      time: [0, 0.4],
      maxEvents: 9,
      save: { count: 4 },
    });
    const problem = await prepare({ ...given, observe: { error: { drift: "energy" } }, ensemble: { b1_x: 0.1 } });
    await withDevice({}, async (device) => {
      const gpu = on.backend === "gpu" ? (await leaseGpu(device, true)).gpu : undefined;
      const engine = await compileEngine(problem, { precision: on.precision, gpu, members: 1 });
      const members = Members.range(problem.ensemble, problem.timing, 0, 1);
      const whole = await runBlock(engine, engine.program.createBlock(members), engine.program.shared(members));
      let block = engine.program.createBlock(members);
      for (const reach of [0, 0.07, 0.13, 0.3])
        block = await runBlock(engine, block, engine.program.shared(members.pausingAfter(reach)));
      block = await runBlock(engine, block, engine.program.shared(members));
      expect(engine.program.collect(whole, members).observed.plane_count[0]).toBeGreaterThan(3);
      expect(block.data).toEqual(whole.data);
    });
  });

  test("a live system moves on request, and takes new parameters", async () => {
    const bodies = cloud(150);
    const solver = await compile(study(bodies, { ...on, method: "position-verlet", time: [0, 1] }));
    const live = await solver.start();
    await live.advance(0.02);
    await live.setParameters({ softening: 0.5 });
    await live.advance(0.03);
    const scheme = { kick: [0, 1], drift: [0.5, 0.5] };
    const expected = plainSteps(plainSteps(bodies, scheme, 0.01, 2, { softening }), scheme, 0.01, 3, {
      softening: 0.5,
    });
    expect(largestGap(endOf(await live.read(), bodies), expected)).toBeLessThan(accuracy / 20);
    expect(await live.tally()).toEqual({ steps: 5, statuses: { ok: 1 } });
    solver.dispose();
  });
});

test("the closest pair is found among thousands, and stops the member", async () => {
  const bodies = cloud(700, (i) => i > 40);
  const closest = (state) =>
    Math.min(...state.slice(0, 41).flatMap((a, i) => state.slice(i + 1).map((b) => distance(a, b))));
  const limit = 0.8 * closest(bodies);
  const result = await solve(
    study(bodies, { time: [0, 1], step: 0.001, events: { hit: { when: `closest - ${limit}`, action: "stop" } } }),
  );
  expect(statusesOf(result)).toEqual(["stopped"]);
  expect(closest(endOf(result, bodies))).toBeCloseTo(limit, 12);
});

test("wisdom-holman in loops is the map that formulas give, in df64 too", async () => {
  const bodies = [
    { name: "Sun", mass: 1, vx: 0.1 },
    { name: "P", count: 3, mass: 1e-3, a: { from: 3, to: 1 }, e: 0.1, inc: 0.2, M: { from: 0, to: 4 } },
    { name: "comet", mass: 0, a: -2, e: 1.3, M: -1 },
  ];
  const given = { method: "wisdom-holman", time: [0, 5], step: 0.25, model: { bodies } };
  const names = ["Sun", "P1", "P2", "P3", "comet"].map((name) => ({ name }));
  const expected = endOf(await solve(given), names);
  for (const [on, kernel] of [
    [CPU, "workgroup"],
    [CPU, "tiled"],
    [GPU64, "workgroup"],
  ]) {
    const result = await solve({ ...given, ...on, kernel });
    expect(largestGap(endOf(result, names), expected)).toBeLessThan(1e-11);
  }
});

describe("a GPU that goes wrong", () => {
  const sphere = {
    time: [0, 0.2],
    step: 0.01,
    method: "verlet",
    model: { bodies: { plummer: 1100 }, parameters: { softening } },
  };
  const faults = {
    "drops a source of each tile": (code) =>
      code.replace("min(TILE, MASSIVE - first)", "min(TILE - 1u, MASSIVE - first)"),
    "drifts too far": (code) => code.replace("script[first_share + u32(1)]", "(1.01 * script[first_share + u32(1)])"),
  };

  test.each(Object.keys(faults))("is caught if it %s", (fault) =>
    withDevice({ rewrite: faults[fault] }, (device) =>
      expect(solve({ ...sphere, ...GPU32 }, { device })).rejects.toThrow(/verification disagrees/),
    ),
  );

  test("or is lost leaves auto to the CPU", () =>
    withDevice({ asHardware: true }, async (device) => {
      const long = { ...sphere, time: [0, 0.8] };
      const result = await solve(long, { device, onProgress: () => device.destroy() });
      expect(result.run.warnings.join()).toMatch(/lost.*CPU instead/);
      expect(result.bodies.final).toEqual((await solve({ ...long, ...CPU })).bodies.final);
    }));
});

test.each(BOTH)("a step of 65,536 bodies can be cancelled in the middle, on $label", async ({ on }) => {
  const stop = new AbortController();
  const fractions = [];
  const onProgress = ({ fraction }) => fractions.push(fraction) === 2 && stop.abort(new Error("enough"));
  const running = solve(
    { ...on, time: [0, 1], step: 1, method: "verlet", model: { bodies: { plummer: 65_536 } } },
    { signal: stop.signal, onProgress },
  );
  await expect(running).rejects.toThrow("enough");
  expect(fractions).toEqual([0, 0]);
});

test("members in several batches come back in order, with their saves", async () => {
  const model = {
    bodies: [
      { name: "Sun", mass: 1 },
      { name: "dust", count: 130, mass: 0, x: { from: 1, to: 130 } },
    ],
    parameters: { G: 0 },
  };
  const { bodies } = await solve({
    model,
    ensemble: { dust2_vy: { from: 0, to: 1099, count: 1100 } },
    time: [0, 2],
    step: 1,
    save: { count: 3 },
  });
  expect(Object.keys(bodies.final)).toEqual(KEYS);
  expect([bodies.final.y[1099 * 131 + 2], bodies.final.x[1099 * 131 + 130]].map(Math.round)).toEqual([2198, 130]);
  expect([0, 1, 2].map((slot) => Math.round(bodies.saved.y[(1050 * 3 + slot) * 131 + 2]))).toEqual([0, 1050, 2100]);
});
