// Seeded property tests.
import fc from "fast-check";
import wabt from "wabt";
import { describe, expect, test } from "vitest";
import { printWasm } from "../src/cpu/print.js";
import { Program } from "../src/driver/program.js";
import { gradient } from "../src/formula/derivative.js";
import { evaluate } from "../src/formula/evaluate.js";
import { parseFormula } from "../src/formula/parse.js";
import { parseStudy, solve, StudyError } from "../src/node.js";
import { prepare } from "../src/run/solve.js";
import { runFormulas, scopeOf } from "./support/kernels.js";
import { CPU, GPU32, kepler, lorenz, randomNumbers, TARGETS } from "./support/studies.js";

const seed = 20_261_220;

/** Each is a formula's text with its meaning in plain JavaScript, and is defined and tame for any argument. */
const UNARY = [
  ...["sin", "cos", "atan", "tanh"].map((name) => [(a) => `${name}(${a})`, Math[name]]),
  ...["exp", "expm1", "sinh", "cosh", "tan"].map((name) => [
    (a) => `${name}(sin(${a}))`,
    (a) => Math[name](Math.sin(a)),
  ]),
  ...["log", "log1p", "log10", "sqrt", "cbrt"].map((name) => [
    (a) => `${name}(2 + (${a})^2)`,
    (a) => Math[name](2 + a * a),
  ]),
  ...["asin", "acos"].map((name) => [(a) => `${name}(cos(${a})/2)`, (a) => Math[name](Math.cos(a) / 2)]),
  [(a) => `-(${a})^2`, (a) => -(a * a)],
  [(a) => `(3 + sin(${a}))**-1.5`, (a) => (3 + Math.sin(a)) ** -1.5],
  [(a) => `abs(${a})`, Math.abs],
];
const BINARY = [
  [(a, b) => `${a} + ${b}`, (a, b) => a + b],
  [(a, b) => `${a} - (${b})`, (a, b) => a - b],
  [(a, b) => `(${a})*(${b})`, (a, b) => a * b],
  [(a, b) => `(${a})/(1 + (${b})^2)`, (a, b) => a / (1 + b * b)],
  [(a, b) => `(2 + cos(${a}))^sin(${b})`, (a, b) => (2 + Math.cos(a)) ** Math.sin(b)],
  [(a, b) => `atan2(${a}, 2 + cos(${b}))`, (a, b) => Math.atan2(a, 2 + Math.cos(b))],
  [(a, b) => `hypot(${a}, ${b}, 1)`, (a, b) => Math.hypot(a, b, 1)],
  [(a, b) => `min(${a}, ${b})`, Math.min],
  [(a, b) => `max(${a}, ${b})`, Math.max],
  [(a, b) => `(x < y ? ${a} : ${b})`, (a, b, { x, y }) => (x < y ? a : b)],
];
const leaf = fc.oneof(
  fc.constantFrom("x", "y").map((name) => ({ text: name, at: (point) => point[name] })),
  fc.constantFrom(0, 1, 2, 0.5, 0.3).map((value) => ({ text: `${value}`, at: () => value })),
);
const formulaOfDepth = (depth) => {
  if (depth === 0) return leaf;
  const inner = formulaOfDepth(depth - 1);
  return fc.oneof(
    fc
      .tuple(fc.constantFrom(...UNARY), inner)
      .map(([[write, f], a]) => ({ text: write(a.text), at: (p) => f(a.at(p)) })),
    fc
      .tuple(fc.constantFrom(...BINARY), inner, inner)
      .map(([[write, f], a, b]) => ({
        text: write(a.text, b.text),
        at: (p) => (f.length === 3 ? f(a.at(p), b.at(p), p) : f(a.at(p), b.at(p))),
      })),
  );
};
const formulas = (numRuns) => fc.sample(formulaOfDepth(3), { seed, numRuns, unbiased: true });
const random = randomNumbers(seed);
const [x, y] = [0, 1].map(() => Float64Array.from({ length: 19 }, () => Math.fround(3 * random() - 1.5)));
const points = Array.from(x, (_, i) => ({ x: x[i], y: y[i] }));
const onHost = (roots) => evaluate(roots, (name) => ({ x, y })[name]);

function expectValues(column, expected, bound, label) {
  points.forEach((point, i) => {
    const [found, wanted] = [column[i] ?? column, expected(point)];
    expect(Math.abs(found - wanted), label).toBeLessThan(bound * (1 + Math.abs(wanted)));
  });
}

describe("random formulas", () => {
  test("the host agrees with plain JavaScript", () => {
    for (const { text, at } of formulas(300))
      expectValues(onHost([parseFormula(text, "f", scopeOf(["x", "y"]))])[0], at, 1e-14, text);
  });

  test.each(TARGETS)("$label agrees with plain JavaScript", async ({ on, accuracy }) => {
    const sample = formulas(on.backend === "cpu" ? 300 : on === GPU32 ? 30 : 5);
    const columns = await runFormulas(
      on,
      { x, y },
      sample.map(({ text }) => text),
    );
    sample.forEach(({ text, at }, i) => expectValues(columns[i], at, accuracy, text));
  });

  test("symbolic derivatives agree with central differences", () => {
    for (const { text, at } of formulas(500)) {
      const scope = scopeOf(["x", "y"]);
      const slopes = onHost(gradient(parseFormula(text, "f", scope), [...scope.names.values()]));
      ["x", "y"].forEach((name, i) => {
        const moved = (point, by) => at({ ...point, [name]: point[name] + by });
        expectValues(slopes[i], (point) => (moved(point, 1e-6) - moved(point, -1e-6)) / 2e-6, 1e-7, text);
      });
    }
  });
});

test.each([
  ["-2^2", -4],
  ["2^3^2", 512],
  ["2**-1", 0.5],
  ["8/4/2", 1],
  ["1 - 2 - 3", -4],
  ["1 < 2 ? 3 : 0 ? 5 : 6", 3],
  ["mod(-1, 3) + floor(-0.5) + sign(-4)", 0],
  ["ln(exp(2))", 2],
])("%s is %d", (text, value) => expect(parseFormula(text, "f", scopeOf([])).value).toBe(value));

const soup = (pieces) => fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: fc.constantFrom(...pieces) }));

test("any string is a formula or gets a located error", () => {
  const pieces = [..."xy12.e+-*/^(),?:<>=! ²π", "sin", "max(", "**", "1e999", "__proto__"];
  const property = fc.property(soup(pieces), (text) => {
    try {
      return parseFormula(text, "f", scopeOf(["x", "y"])).id >= 0;
    } catch (error) {
      const { path, excerpt } = error.place;
      return error instanceof StudyError && path === "f" && excerpt.start >= 0 && excerpt.start <= text.length;
    }
  });
  expect(fc.check(property, { seed, numRuns: 10_000 }).counterexample).toBeNull();
});

test("any string is refused as a study with a StudyError", async () => {
  const pieces = [...`{}[]="',.:#\n 1`, "time", "model", "equations", "x", "nan", "__proto__", "2026-01-01"];
  const property = fc.asyncProperty(soup(pieces), (text) =>
    (async () => solve(parseStudy(text)))().then(
      () => false,
      (error) => error instanceof StudyError,
    ),
  );
  expect((await fc.check(property, { seed, numRuns: 3000 })).counterexample).toBeNull();
});

describe.each([
  ["a fixed", { method: "rk4", step: "T/70.5" }],
  ["an adaptive", { method: "tsit5", tolerance: 1e-5 }],
])("with %s step, a member's bits depend on nothing but its own inputs", (_, stepping) => {
  const model = { equations: { x: "v", v: "a*x^3 - sin(x + t)" }, parameters: { a: 0, T: 1 } };
  const member = fc.record({
    x: fc.double({ min: -3, max: 3, noNaN: true }),
    v: fc.constantFrom(0, 1, -2, NaN),
    a: fc.constantFrom(0, -1, 5),
    T: fc.constantFrom(0, 0.5, 3, -2),
  });
  const members = fc.sample(member, { seed, numRuns: 300, unbiased: true });

  test.each(TARGETS.slice(0, 3))("$label", async ({ on }) => {
    const run = async (chosen, rest) => {
      const table = Object.fromEntries(["x", "v", "a", "T"].map((name) => [name, chosen.map((i) => members[i][name])]));
      const study = { ...on, ...stepping, model, table, time: [0, "T"], save: { count: 3 }, verify: false, ...rest };
      const { final, t, status, steps, saved } = await solve(study);
      const last = (row) => (row + 1) * (study.samples ?? 1) - 1;
      return chosen.map((_, row) => [
        ...[final.x, final.v, t, status, steps].map((column) => column[last(row)]),
        saved.states.x[3 * last(row) + 1],
      ]);
    };
    const all = await run(
      members.map((_, i) => i),
      { threads: 2 },
    );
    expect(new Set(all.map((row) => row[3])).size).toBeGreaterThan(2);
    for (const [chosen, rest] of [
      [[7], { threads: 1 }],
      [[299, 3, 150, 42, 41], { threads: 3 }],
      [[11, 12, 13], { samples: 6000 }],
    ])
      expect(await run(chosen, rest)).toEqual(chosen.map((i) => all[i]));
  });
});

test.each([
  [{ ...kepler, method: "verlet", step: 0.1 }, "f32"],
  [{ ...lorenz, method: "dop853" }, "f64"],
])("wabt accepts the generated WebAssembly (%#)", async (study, precision) => {
  const problem = await prepare({ ...CPU, ...study, time: [0, 1], save: { count: 3 } });
  const { binary } = printWasm(new Program(problem, { precision, compensated: true }).kernel, 3);
  const module = (await wabt()).readWasm(binary, { simd: true });
  module.validate();
  expect(module.toText({})).toContain(precision === "f32" ? "f32x4.mul" : "f64x2.mul");
});
