import { describe, expect, onTestFinished, test } from "vitest";
import { USAGE } from "../src/gpu/device.js";
import { benchmark, compile, DeviceError, solve } from "../src/node.js";
import { withDevice } from "./support/devices.js";
import { CPU, GPU32, lorenz, scalar, TARGETS } from "./support/studies.js";

async function start(study, options) {
  const solver = await compile(study, options);
  onTestFinished(() => solver.dispose());
  return solver.start();
}

/** Copies the last of `count` values out of a GPU buffer. */
async function lastOf({ device, buffer, offset, stride }, count) {
  const staging = device.createBuffer({ size: 4, usage: USAGE.mapRead | USAGE.copyTo });
  const encoder = device.createCommandEncoder();
  encoder.copyBufferToBuffer(buffer, offset + (count - 1) * stride, staging, 0, 4);
  device.queue.submit([encoder.finish()]);
  await staging.mapAsync(USAGE.mapRead);
  return new Float32Array(staging.getMappedRange())[0];
}

const decay = (rest) =>
  scalar(
    "-k*y",
    { from: 1, to: 2, count: 100 },
    { parameters: { k: 1 }, time: [0, 2], method: "rk4", step: 0.01, ...rest },
  );

describe.each(TARGETS)("on $label", ({ on, accuracy }) => {
  test("advancing in pieces gives the bits of one run", async () => {
    const study = { ...lorenz, ...on, time: [0, 1], method: "rk4", step: 0.01, samples: 700, verify: false };
    study.ensemble = { ...study.ensemble, x: { uniform: [0, 1] } };
    const live = await start(study);
    for (const duration of [0.004, 0.004, 0.3]) await live.advance(duration);
    expect(live.time).toBeCloseTo(0.31, 12);
    expect(await live.tally()).toEqual({ steps: 31 * 700, statuses: { ok: 700 } });
    await live.advance(0.2, { wait: false });
    expect(live.finished).toBe(false);
    await live.advance(Infinity, { wait: false });
    expect([live.time, live.finished]).toEqual([1, true]);
    const { final, inputs, t } = await solve(study);
    expect(await live.readStates(["z", "x"])).toEqual({ z: final.z, x: final.x });
    expect(await live.read()).toMatchObject({ final, inputs, t });
  });

  test("a parameter changes from the next step on", async () => {
    const live = await start(decay(on));
    await live.advance(1, { wait: false });
    await live.setParameters({ k: 0.5 });
    await live.advance(1);
    expect(live.plan.parameters).toEqual({ k: 0.5 });
    expect(Math.abs((await live.read()).final.y[99] - 2 * Math.exp(-1.5))).toBeLessThan(accuracy + 1e-10);
  });
});

test.each([CPU, GPU32])("a parameter reaches a term that differs by member, on the $backend", async (on) => {
  const study = {
    ...on,
    time: [0, 2],
    step: 0.5,
    method: "euler",
    parameters: { a: 1, b: 0 },
    ensemble: { b: [1, 2] },
  };
  const live = await start(scalar("a*b", 0, study));
  await live.advance(1);
  await live.setParameters({ a: 10 });
  await live.advance(1);
  expect([...(await live.read()).final.y]).toEqual([11, 22]);
});

test.each([CPU, GPU32])("an adaptive run goes backwards, and counts its failures, on the $backend", async (on) => {
  const live = await start(scalar("-y^2", [0.25, 2], { ...on, time: [1, 0], tolerance: 1e-5 }));
  await live.advance(0.25);
  expect(live.time).toBe(0.75);
  expect((await live.readStates(["y"])).y[1]).toBeCloseTo(4, 3);
  await live.advance(5);
  expect((await live.read()).final.y[0]).toBeCloseTo(1 / 3, 4);
  expect((await live.tally()).statuses.ok).toBe(1);
});

test("the state buffer holds the members, and queued work reads nothing back", () =>
  withDevice({}, async (device) => {
    const live = await start({ ...lorenz, ...GPU32, time: [0, 1], step: 0.01, samples: 8 }, { device });
    await live.advance(0.02);
    const create = device.createBuffer.bind(device);
    let made = 0;
    device.createBuffer = (descriptor) => (made++, create(descriptor));
    await live.advance(0.02, { wait: false });
    expect(made).toBe(0);
    const { final } = await solve({ ...lorenz, ...CPU, time: [0, 0.04], step: 0.01 });
    expect(await lastOf(live.stateBuffer("y"), 8)).toBeCloseTo(final.y[0], 5);

    device.destroy();
    await device.lost;
    await expect(live.advance(0.1, { wait: false })).rejects.toThrow(DeviceError);
  }));

test("a large system of bodies can be drawn from its buffer", () =>
  withDevice({}, async (device) => {
    const study = { ...GPU32, time: [0, 1], method: "verlet", step: 0.1, model: { bodies: { plummer: 150 } } };
    const live = await start(study, { device });
    await live.advance(0.2);
    const { bodies, t } = await live.read();
    const located = live.bodyBuffer("vy");
    expect([t[0], located.count]).toEqual([0.2, 150]);
    expect(await lastOf(located, 150)).toBe(Math.fround(bodies.final.vy[149]));
    expect(() => live.bodyBuffer("w")).toThrow(/expected one of x, y/);
  }));

test("the plan describes the study before it runs", async () => {
  const ensemble = { ...lorenz.ensemble, rho: [1, 2, 3] };
  const solver = await compile({
    ...lorenz,
    ensemble,
    time: [0, "sigma"],
    step: 0.1,
    observe: { top: { final: "z" } },
  });
  solver.dispose();
  expect(solver.plan).toMatchObject({ backend: "cpu", precision: "f64", members: 3, time: [0, 10], step: 0.1 });
  expect(solver.plan).toMatchObject({ states: ["x", "y", "z"], varied: ["rho"], observed: ["top"] });
  expect(solver.plan.parameters).toEqual({ sigma: 10, beta: 8 / 3 });
});

test("misuse is refused, and leaves the members as they were", async () => {
  const parameters = { k: 1, size: 1, rate: 1 };
  const live = await start(decay({ ...CPU, parameters, ensemble: { y: "size", rate: [1, 2] } }));
  for (const duration of [-1, NaN, undefined, "1"]) await expect(live.advance(duration)).rejects.toThrow(/at least 0/);
  await expect(live.setParameters({ kk: 1 })).rejects.toThrow(/not a parameter. Did you mean "k"/);
  await expect(live.setParameters({ k: NaN })).rejects.toThrow(/finite/);
  await expect(live.setParameters({ rate: 1 })).rejects.toThrow(/differs by member/);
  await expect(live.setParameters({ k: 5, size: 2 })).rejects.toThrow(/initial value of "y" depends/);
  await expect(live.readStates(["yy"])).rejects.toThrow(/not a state/);
  expect(live.stateBuffer("y")).toBeUndefined();
  // Calls need not be awaited one by one.
  const [, , { final }] = await Promise.all([live.advance(0.5), live.advance(0.5), live.read()]);
  expect(final.y[0]).toBeCloseTo(Math.exp(-1), 9);
  await expect(start(decay({ ...CPU, time: [0, "k"], ensemble: { k: [1, 2] } }))).rejects.toThrow(/one time span/);
  await expect(start(decay({ ...CPU, samples: 1e7 }))).rejects.toThrow(/holds .* members, not 1,000,000,000/);
});

test.each([CPU, GPU32])("a long advance ends when it is aborted or disposed, on the $backend", async (on) => {
  const live = await start(decay({ ...on, step: 1e-12 }));
  await expect(live.advance(1, { signal: AbortSignal.timeout(30) })).rejects.toThrow(/timeout/);
  const running = live.advance(1);
  setTimeout(() => live.dispose(), 30);
  await expect(running).rejects.toThrow(/disposed/);
  await expect(live.read()).rejects.toThrow(/disposed/);
});

test("the benchmark computes the published Lorenz scan on both backends", async () => {
  const { runs, skipped, format } = await benchmark({ seconds: 1e-6 });
  expect([format, skipped, runs.length]).toEqual([1, [], 6]);
  const ensemble = { ...lorenz.ensemble, beta: 2.666, rho: { from: 0, to: 21, count: 64 } };
  const { final } = await solve({ ...lorenz, ...CPU, ensemble, time: [0, 1], method: "dop853", tolerance: 1e-12 });
  for (const run of runs.slice(0, 4)) expect(run.mean).toBeCloseTo(final.x.reduce((a, b) => a + b) / 64, 4);
  expect(runs[0]).toMatchObject({ backend: "gpu", precision: "f32", method: "tsit5", verdict: "agrees" });
  expect(runs[0]).toMatchObject({ members: 64, fullMembers: 8_388_608, steps: 64_000 });
  expect(runs.map((run) => run.failedMembers)).toEqual([0, 0, 0, 0, 0, 0]);
});
