// Statistics across members: exact, the same wherever batches are cut, and the same on both backends.
import fc from "fast-check";
import Fraction from "fraction.js";
import { describe, expect, test } from "vitest";
import { solve } from "../src/node.js";
import { reduceValues } from "../src/statistics/reduce.js";
import { statisticsOf } from "../src/statistics/statistics.js";
import { mergeTallies } from "../src/statistics/tally.js";
import { CPU, GPU32, randomNumbers, scalar, TARGETS } from "./support/studies.js";

function tallyOf(values, binning) {
  const cells = [reduceValues(Float64Array.from(values), binning)];
  return { members: values.length, failed: 0, t: [0], quantities: [{ name: "y", binning }], cells };
}
const describeValues = (values, binning) => statisticsOf(tallyOf(values, binning)).states.y;

/** What the host makes of a result's own saved states. */
function fromSaved({ saved, status }, name, binning) {
  const at = (slot) =>
    saved.states[name].filter((_, i) => i % saved.count === slot && status[(i - slot) / saved.count] < 2);
  const t = Array.from({ length: saved.count }, (_, slot) => slot);
  const cells = t.map((slot) => reduceValues(at(slot), binning));
  return statisticsOf({ t, quantities: [{ name, binning }], cells }).states[name];
}

function fractionOf(x) {
  let scale = 1n;
  for (; !Number.isInteger(x); x *= 2) scale *= 2n;
  return new Fraction(BigInt(x), scale);
}

describe("tallies", () => {
  const doubles = fc.double({ noNaN: true, noDefaultInfinity: true });
  const clustered = fc.array(fc.double({ min: -3, max: 5, noNaN: true }), { maxLength: 40 });
  const binnings = fc.constantFrom(undefined, { bins: 4 }, { bins: 17 }, { bins: 7, range: [-1, 2.5] });

  test("any cut, in either order, gives the bits of the whole", () => {
    const property = fc.property(fc.oneof(fc.array(doubles), clustered), fc.nat(), binnings, (values, at, binning) => {
      const cut = at % (values.length + 1);
      const [a, b] = [values.slice(0, cut), values.slice(cut)].map((part) => tallyOf(part, binning));
      const whole = statisticsOf(tallyOf(values, binning));
      expect(statisticsOf(mergeTallies(a, b))).toEqual(whole);
      expect(statisticsOf(mergeTallies(b, a))).toEqual(whole);
    });
    fc.assert(property, { numRuns: 1000, seed: 1 });
  });

  test("sums are those of exact fractions, over the whole range of doubles", () => {
    const value = ([whole, exponent]) => new Fraction(2).pow(exponent).mul(whole);
    const property = fc.property(fc.array(doubles, { minLength: 1, maxLength: 4 }), (values) => {
      const { sum, squares } = reduceValues(Float64Array.from(values));
      const total = (power) => values.map((x) => fractionOf(x).pow(power)).reduce((a, b) => a.add(b));
      expect([value(sum).equals(total(1)), value(squares).equals(total(2))]).toEqual([true, true]);
    });
    fc.assert(property, { numRuns: 150, seed: 2 });
  });

  test("nothing cancels, overflows or rounds twice", () => {
    expect(describeValues([1e300, 3, -1e300]).mean[0]).toBe(1);
    expect(describeValues([1.7e308, 1.7e308]).mean[0]).toBe(1.7e308);
    expect(describeValues([4, 7, 13, 16].map((x) => 1e15 + x)).variance[0]).toBe(30);
    expect(describeValues(new Array(100_000).fill(0.1))).toMatchObject({ mean: { 0: 0.1 }, variance: { 0: 0 } });
    expect(describeValues([1, 0, 0]).mean[0]).toBe(1 / 3);
    expect(describeValues([2])).toMatchObject({ mean: { 0: 2 }, variance: { 0: NaN } });
  });

  test("a bin holds its lower edge, the last one both, and the rest is counted outside", () => {
    const { histograms } = describeValues([-0.1, 0, 0.25, 0.49, 0.5, 1, 1.1, 7], { bins: 4, range: [0, 1] });
    expect([[...histograms.counts], histograms.below[0], histograms.above[0]]).toEqual([[1, 2, 1, 1], 1, 2]);
    const automatic = describeValues([-0.3, 0, 0.6, 0.7], { bins: 6 }).histograms;
    expect([...automatic.edges]).toEqual([-0.5, -0.25, 0, 0.25, 0.5, 0.75, 1]);
    expect([...automatic.counts]).toEqual([1, 0, 1, 0, 2, 0]);
  });
});

describe.each(TARGETS)("on $label", ({ on, accuracy }) => {
  const RK4 = { ...on, method: "rk4" };

  test("several batches give the closed form, and keep no saved states", async () => {
    const n = 20_001;
    const result = await solve(
      scalar("y0", "y0", {
        ...RK4,
        parameters: { y0: 0 },
        ensemble: { y0: { from: 1, to: 3, count: n } },
        time: [0, 2],
        step: 0.5,
        save: { every: 1 },
        statistics: true,
      }),
    );
    const { t, failed, states } = result.statistics;
    expect([result.saved, [...t], failed, [...states.y.count]]).toEqual([undefined, [0, 1, 2], 0, [n, n, n]]);
    t.forEach((time, slot) => {
      const variance = (n * (n + 1)) / (3 * (n - 1) ** 2);
      const growth = 1 + time;
      const expected = { mean: 2 * growth, variance: variance * growth ** 2, min: growth, max: 3 * growth };
      for (const [key, value] of Object.entries(expected))
        expect(Math.abs(states.y[key][slot] / value - 1), key).toBeLessThan(accuracy);
    });
  });

  test("failed members are counted, and left out from the start", async () => {
    const study = scalar("y^2", [0.5, 2, 0.25, 3], { ...RK4, time: [0, 1], step: 0.01 });
    const { statistics } = await solve({ ...study, save: { count: 11 }, statistics: true });
    const { count, mean, max } = statistics.states.y;
    expect([statistics.failed, count[0], count[10], mean[0], max[0]]).toEqual([2, 2, 2, 0.375, 0.5]);
    expect(mean[10]).toBeCloseTo((1 + 1 / 3) / 2, 5);
  });

  test.each([{ bins: 50 }, { bins: 10, range: [-1, 1] }])(
    "values of every size and sign give the host's bits: %j",
    async (binning) => {
      const random = randomNumbers(5);
      const wide = () => (random() - 0.4) * 2 ** Math.round(200 * random() - 100);
      const y = Array.from(
        { length: 3000 },
        (_, i) => [wide(), Math.round(20 * random() - 10) / 5, 0, random()][i % 4],
      );
      const z = y.map((_, i) => (i === 7 ? Infinity : -1 - random() * 2 ** -(i % 60)));
      const result = await solve({
        ...RK4,
        model: { equations: { y: "0", z: "0" } },
        table: { y, z },
        time: [0, 1],
        step: 1,
        save: { count: 2 },
        statistics: { ...binning, keepSaved: true },
      });
      expect(result.statistics.failed).toBe(1);
      for (const name of ["y", "z"]) expect(result.statistics.states[name]).toEqual(fromSaved(result, name, binning));
    },
  );
});

test("members count only while they run, also backwards", async () => {
  for (const on of [CPU, GPU32]) {
    const rest = { ...on, parameters: { T: 1 }, ensemble: { T: [1, 2, 3] }, time: [0, "-T"], step: 0.5 };
    const { statistics } = await solve(scalar("T", 0, { ...rest, save: { every: 1 }, statistics: true }));
    expect([...statistics.t]).toEqual([0, -1, -2, -3]);
    expect([...statistics.states.y.count]).toEqual([3, 3, 2, 1]);
    statistics.states.y.mean.forEach((mean, slot) => expect(mean).toBeCloseTo([0, -2, -5, -9][slot], 5));
  }
});

test.each([CPU, GPU32])(
  "members count until an event stops them, beside tangents and records, on $backend",
  async (on) => {
    const n = 20_000;
    const { statistics, events, observed } = await solve({
      ...on,
      model: { equations: { x: "-1", y: "k" }, parameters: { k: 2 } },
      ensemble: { x: { from: 1 / n, to: 2 - 1 / n, count: n }, y: 0 },
      time: [0, 3],
      method: "rk4",
      step: 0.25,
      save: { every: 1 },
      events: { floor: { when: "x", action: "stop" } },
      observe: { slope: { sensitivity: "y", to: "k" } },
      statistics: true,
    });
    const { x, y } = statistics.states;
    expect([statistics.failed, [...x.count], x.mean[3], events.t.length]).toEqual([0, [n, n / 2, 0, 0], NaN, n]);
    for (const [value, expected] of [
      [x.mean[1], 0.5],
      [y.mean[1], 2],
      [events.t[n - 1], 2 - 1 / n],
      [observed.slope[n - 1], 2 - 1 / n],
    ])
      expect(value).toBeCloseTo(expected, 5);
  },
);

test("a body among many has statistics", async () => {
  const dust = { name: "dust", count: 40, mass: 1e-12, a: { from: 2, to: 3 } };
  const { statistics, saved } = await solve({
    model: { bodies: [{ name: "Sun", mass: 1 }, dust], parameters: { G: 1 } },
    ensemble: { G: [1, 4] },
    kernel: "workgroup",
    time: [0, 1],
    step: 0.01,
    save: { count: 2 },
    statistics: { states: ["dust40_x"] },
  });
  const [slow, fast] = [1, 4].map((G) => 3 * Math.cos(Math.sqrt(G / 27)));
  const { mean, min } = statistics.states.dust40_x;
  expect(saved).toBeUndefined();
  expect(mean[1]).toBeCloseTo((slow + fast) / 2, 7);
  expect(min[1]).toBeCloseTo(fast, 7);
});

test("the number of threads, which moves the cuts, changes no bit", async () => {
  const rest = { ...CPU, time: [0, 1], samples: 5000, save: { count: 5 }, statistics: { bins: 32 } };
  const [one, three] = await Promise.all(
    [1, 3].map((threads) => solve(scalar("sin(3*y)", { normal: [0, 2] }, { ...rest, threads }))),
  );
  expect(one.statistics).toEqual(three.statistics);
  expect(Math.abs(one.statistics.states.y.variance[0] - 4)).toBeLessThan(0.3);
});

test("only the listed states have statistics, whatever their names", async () => {
  const study = JSON.parse(`{"time": [0, 1], "save": {"count": 1}, "model": {"equations": {"a": "1", "__proto__": "2"}},
    "ensemble": {"a": 0, "__proto__": [0, 1]}, "statistics": {"states": ["__proto__"], "range": {"__proto__": [0, 4]}}}`);
  const [[name, { mean, histograms }], ...others] = Object.entries((await solve(study)).statistics.states);
  expect([name, others, histograms.bins]).toEqual(["__proto__", [], 64]);
  expect(mean[0]).toBeCloseTo(2.5, 12);
});

test.each([
  [{ save: undefined }, /statistics: these need save times/],
  [{ statistics: { states: ["yy"] } }, /statistics.states: "yy" is not a state. Did you mean "y"/],
  [{ statistics: { range: [1, 1] } }, /statistics.range: the range must rise/],
  [{ statistics: { bin: 3 } }, /Did you mean "bins"/],
  [{ save: { count: 1000 }, statistics: { bins: 60_000 } }, /1,000 times × 60,000 bins is more than the limit/],
  [{ time: [0, "T"] }, /one is saved at 0.5 where another is at 1/],
])("refuses %j", async (changes, message) => {
  const rest = { parameters: { T: 1 }, ensemble: { T: [1, 2] }, time: [0, 1], save: { count: 3 }, statistics: true };
  await expect(solve(scalar("1", 0, { ...rest, ...changes }))).rejects.toThrow(message);
});
