// Devices that vanish, workers that die, and users who change their minds.
import { afterEach, describe, expect, test, vi } from "vitest";
import { WorkerPool } from "../src/cpu/pool.js";
import { DeviceError, RunError, solve } from "../src/node.js";
import { platform } from "../src/platform.js";
import { withDevice } from "./support/devices.js";
import { CPU, GPU32, scalar } from "./support/studies.js";

afterEach(() => vi.restoreAllMocks());

const growth = (count, end, rest) =>
  scalar("cos(t)*y", { from: 1, to: 2, count }, { method: "rk4", time: [0, end], step: 0.01, ...rest });
const isRight = ({ final, inputs, t }, bound) =>
  final.y.every((y, i) => Math.abs(y / inputs.y[i] - Math.exp(Math.sin(t[i]))) < bound);

const FAULTS = {
  "is destroyed": [/lost/, (device) => device.destroy()],
  "runs out of memory": [
    /out of memory/,
    (device) => {
      const create = device.createBuffer.bind(device);
      // Within the device's stated limit, but more than SwiftShader can allocate.
      device.createBuffer = (wanted) => create({ ...wanted, size: device.limits.maxBufferSize });
    },
  ],
};

describe.each(Object.entries(FAULTS))("a device that %s in mid-run", (_, [cause, strike]) => {
  const run = (keys) =>
    withDevice({ asHardware: true }, (device) => {
      const onProgress = vi.fn().mockImplementationOnce(() => strike(device));
      return solve(growth(64, 3, keys), { device, onProgress });
    });

  test("makes auto finish on the CPU", async () => {
    const result = await run({ precision: "df64" });
    expect(result.run.backend).toBe("cpu");
    expect(result.run.warnings[0]).toMatch(cause);
    expect(isRight(result, 1e-9)).toBe(true);
  });

  test("makes gpu reject", async () => {
    const error = await run(GPU32).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DeviceError);
    expect(error.message).toMatch(cause);
  });
});

test("a device lost before the run gives no zeros", () =>
  withDevice({}, async (device) => {
    device.destroy();
    await expect(solve(growth(4, 1, GPU32), { device })).rejects.toThrow(DeviceError);
  }));

describe("workers", () => {
  /** More threads than any other test leaves idle, so that some are new. */
  const study = growth(4096, 30, { ...CPU, threads: 6 });
  const killWorkers = (limit) => {
    const start = platform.startWorker;
    const killed = [];
    vi.spyOn(platform, "startWorker").mockImplementation((handler, events) =>
      start(killed.length < limit && killed.push(handler) ? "() => process.exit(3)" : handler, events),
    );
    return killed;
  };

  test("one that keeps dying fails the run with the cause", async () => {
    // A pool of its own, since in the shared one a healthy worker from another test would take the job over.
    const error = await new WorkerPool(() => () => process.exit(3)).run({}).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(RunError);
    expect(error.message).toMatch(/worker died 3 times.*code 3/);
  });

  test("one that dies is replaced, and no bit changes", async () => {
    const killed = killWorkers(2);
    const result = await solve(study);
    expect(killed.length).toBe(2);
    expect(result.final).toEqual((await solve({ ...study, threads: 1 })).final);
    expect(isRight(result, 1e-8)).toBe(true);
  });
});

describe.each([CPU, GPU32])("$backend", (on) => {
  test("progress rises to 1", async () => {
    const seen = [];
    await solve(growth(20_000, 0.5, on), { onProgress: (progress) => seen.push(progress) });
    const fractions = seen.map(({ fraction }) => fraction);
    expect(fractions.length).toBeGreaterThan(2);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(seen.at(-1)).toEqual({ fraction: 1, finishedMembers: 20_000, members: 20_000 });
  });

  test("a run of years can be cancelled inside its first member, and the next run is sound", async () => {
    const controller = new AbortController();
    const reason = new Error("enough");
    const onProgress = ({ fraction }) => (fraction > 0 || on === GPU32 ? controller.abort(reason) : undefined);
    await expect(solve(growth(2, 1e10, on), { signal: controller.signal, onProgress })).rejects.toBe(reason);
    await expect(solve(growth(2, 1, on), { signal: controller.signal })).rejects.toBe(reason);
    expect(isRight(await solve(growth(2, 1, on)), 1e-6)).toBe(true);
  });

  test("an error in the progress callback ends the run", async () => {
    const onProgress = () => {
      throw new RangeError("mine");
    };
    await expect(solve(growth(2, 1e10, on), { onProgress })).rejects.toThrow(RangeError);
  });
});
