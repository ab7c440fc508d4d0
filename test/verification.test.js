// Verification on a real device, whose shaders are altered as a faulty compiler would alter them.
import { describe, expect, test } from "vitest";
import { DeviceError, solve, VerificationError } from "../src/node.js";
import { breakTwoSum, withDevice } from "./support/devices.js";
import { CPU, finalError, GPU32, GPU64, lorenz, scalar } from "./support/studies.js";

const MARK = 0.4375;
const decay = scalar(`-${MARK}*y*y`, { from: 1, to: 2, count: 100 }, { method: "rk4", time: [0, 4], step: 0.01 });
const exactDecay = (start) => start / (1 + 4 * MARK * start);
/** Spoils the model's own constant, which the self-test does not use. */
const corrupt = (factor) => (code) => code.replaceAll(`${MARK}f`, `${MARK * factor}f`);

describe.each([GPU32, GPU64])("$precision", (on) => {
  test("a sound run agrees, on a sample with the first and the last member", async () => {
    const { verification, run } = await solve({ ...decay, ...on, verify: { members: 5 } });
    expect(verification.verdict).toBe("agrees");
    expect([verification.members.length, verification.members[0], verification.members[4]]).toEqual([5, 0, 99]);
    expect(verification.endError).toBeLessThan(on === GPU32 ? 1e-6 : 1e-13);
    expect(run.warnings).toEqual([]);
  });

  test.each([
    ["a fixed step", {}, on === GPU32 ? 1.001 : 1 + 2 ** -22],
    ["an adaptive step", { method: "tsit5", step: undefined, tolerance: 1e-5 }, 1.01],
  ])("a corrupted kernel disagrees with %s", async (_, stepping, factor) => {
    const error = await withDevice({ rewrite: corrupt(factor) }, (device) =>
      solve({ ...decay, ...on, ...stepping }, { device }).catch((thrown) => thrown),
    );
    expect(error).toBeInstanceOf(VerificationError);
    expect(error.verification.verdict).toBe("disagrees");
  });

  test("a long chaotic run is sensitive, and holds for about as long as its exponent allows", async () => {
    const study = { ...lorenz, ...on, method: "rk4", time: [0, 80], step: 0.01 };
    const { verification, run } = await solve({ ...study, ensemble: { x: [-5.8, 3.1], y: -6.9, z: 21.6 } });
    expect(verification.verdict).toBe("sensitive");
    expect(verification.holdsUntil).toBeGreaterThan(3);
    expect(verification.holdsUntil).toBeLessThan(30);
    expect(run.warnings.join()).toMatch(/hold until t =/);
  });
});

test("a fault in chaotic motion is not excused as sensitivity", async () => {
  const equations = { ...lorenz.model.equations, z: `x*y - beta*z + ${MARK}*x` };
  const study = {
    ...lorenz,
    ...GPU32,
    model: { ...lorenz.model, equations },
    method: "rk4",
    time: [0, 60],
    step: 0.01,
  };
  await withDevice({ rewrite: corrupt(1.05) }, (device) =>
    expect(solve(study, { device })).rejects.toThrow(VerificationError),
  );
});

test("a kernel that makes NaN of sound members disagrees", () =>
  withDevice({ rewrite: (code) => code.replaceAll(`${MARK}f`, "from_bits(0x7fc00000u)") }, (device) =>
    expect(solve({ ...decay, ...GPU32 }, { device })).rejects.toThrow(VerificationError),
  ));

test("a corrupted kernel is caught before the first of many batches is used", () =>
  withDevice({ rewrite: corrupt(1.01) }, async (device) => {
    const study = { ...decay, ...GPU32, ensemble: { y: { from: 1, to: 2, count: 1e6 } } };
    const seen = [];
    await expect(solve(study, { device, onProgress: (progress) => seen.push(progress) })).rejects.toThrow(/disagrees/);
    expect(seen).toEqual([]);
  }));

test("auto answers a disagreement with the CPU's results", () =>
  withDevice({ rewrite: corrupt(1.01), asHardware: true }, async (device) => {
    const { verification, run, final } = await solve({ ...decay, precision: "df64" }, { device });
    expect([verification.verdict, run.backend, run.precision]).toEqual(["disagrees", "cpu", "f64"]);
    expect(run.warnings[0]).toMatch(/computes wrongly.*run on the CPU instead/);
    expect(final.y[99]).toBeCloseTo(exactDecay(2), 9);
  }));

test("it is skipped when turned off, and on the CPU", async () => {
  for (const keys of [{ ...GPU32, verify: false }, CPU])
    expect((await solve({ ...decay, ...keys })).verification.verdict).toBe("skipped");
});

describe("the self-test", () => {
  const fall = { ...decay, ...GPU64, ensemble: { y: [1.1, 2] }, method: "rk4", step: 0.0005 };

  test("takes integer arithmetic where the compiler breaks two-sum, at no loss of digits", () =>
    withDevice({ rewrite: breakTwoSum }, async (device) => {
      const result = await solve(fall, { device });
      expect([result.run.exactArithmetic, result.verification.verdict]).toEqual(["integer", "agrees"]);
      expect(finalError(result, { y: exactDecay(1.1) })).toBeLessThan(1e-13);
    }));

  test("keeps floats on a sound device", async () => expect((await solve(fall)).run.exactArithmetic).toBe("float"));

  test("refuses a device whose arithmetic is wrong, even with verification off", () =>
    withDevice({ rewrite: (code) => code.replaceAll("= sqrt(", "= 1.0001 * sqrt(") }, async (device) => {
      const error = await solve({ ...decay, ...GPU32, verify: false }, { device }).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(DeviceError);
      expect(error.message).toMatch(/fails the self-test of f32/);
    }));
});
