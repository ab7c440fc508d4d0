// Our functions against the JavaScript engine's, which are within 1 ULP of f64.
import { describe, expect, test } from "vitest";
import { roundTo } from "../src/kernel/precision.js";
import { runFormulas } from "./support/kernels.js";
import { CPU, CPU32, GPU32, GPU64, randomNumbers } from "./support/studies.js";

const random = randomNumbers(1);
const between = (low, high) => () => low + (high - low) * random();
const decades = (low, high) => () => 10 ** between(low, high)();
const signed = (draw) => () => (random() < 0.5 ? -draw() : draw());
const mixed =
  (...draws) =>
  () =>
    draws[Math.floor(random() * draws.length)]();

function cases(precision) {
  const wide = precision === "f64";
  // The low part of a df64 vanishes below 1e-24.
  const [huge, exponent] = wide ? [300, 700] : precision === "f32" ? [36, 85] : [22, 50];
  const turns = wide ? 9 : 5;
  const nearZeros = () => (Math.round(decades(0, turns)() / Math.PI) * Math.PI) / (random() < 0.5 ? 1 : 2);
  const angle = signed(mixed(between(0, 7), decades(-8, turns), nearZeros));
  const unit = signed(mixed(between(0, 1), decades(-9, 0), () => 1 - decades(-7, 0)()));
  const any = signed(mixed(between(0, 4), decades(-huge, huge)));
  const positive = mixed(between(0.4, 3), decades(-huge, huge), () => 1 + signed(decades(-6, -1))());
  const growth = signed(mixed(between(0, 2), between(0, exponent), decades(-12, 0)));
  const moderate = signed(decades(-3, 3));
  const unary = (name, draw) => [`${name}(x)`, Math[name], draw];
  return [
    ...["sin", "cos", "tan"].map((name) => unary(name, angle)),
    ...["asin", "acos"].map((name) => unary(name, unit)),
    ...["atan", "cbrt"].map((name) => unary(name, any)),
    ...["exp", "expm1", "sinh", "cosh", "tanh"].map((name) => unary(name, growth)),
    ...["log", "log10", "sqrt"].map((name) => unary(name, positive)),
    unary("log1p", mixed(positive, unit)),
    ["atan2(x, y)", Math.atan2, moderate, moderate],
    ["hypot(x, y)", Math.hypot, any, any],
    ["x^y", Math.pow, mixed(between(0.3, 3), decades(-2, 2)), between(-10, 10)],
    ...[-4, -3.5, -1.5, 2.5, 3, 4, 7, 12].map((n) => [`x^${n}`, (x) => x ** n, between(0.1, 9)]),
    [
      "mod(x, y)",
      (x, y) => (x % y !== 0 && x % y < 0 !== y < 0 ? (x % y) + y : x % y),
      signed(decades(-2, 4)),
      signed(decades(-1, 1)),
    ],
  ];
}

const ulp = (precision, x) => 2 ** (Math.floor(Math.log2(Math.abs(x))) - (precision === "f32" ? 23 : 52));

const TARGETS = [
  { label: "cpu f64", on: CPU, count: 100_000 },
  { label: "cpu f32", on: CPU32, count: 100_000 },
  { label: "gpu f32", on: GPU32, count: 20_000 },
  { label: "gpu df64", on: GPU64, count: 4000 },
  {
    label: "gpu df64 with integers",
    on: { ...GPU64, exact: "integer" },
    count: 1000,
    only: /^(sin|exp|log|sqrt|atan2)\(/,
  },
];

describe.each(TARGETS)("$label", ({ on, count, only = /./ }) => {
  const { precision } = on;
  const bound = precision === "df64" ? 1e-13 : 4;
  test.each(cases(precision).filter(([formula]) => only.test(formula)))(
    `%s is within ${bound}${bound === 4 ? " ULP" : ""}`,
    async (formula, exact, ...draws) => {
      const [x, y] = [draws[0], draws[1] ?? draws[0]].map((draw) =>
        Float64Array.from({ length: count }, () => roundTo(precision, draw())),
      );
      const [found] = await runFormulas(on, { x, y }, [formula]);
      let worst = { error: 0 };
      found.forEach((value, i) => {
        const expected = draws.length > 1 ? exact(x[i], y[i]) : exact(x[i]);
        if (value === expected) return;
        // A remainder can be tiny beside its operands, whose own rounding then sets the scale.
        const size =
          precision === "df64" && formula.startsWith("mod") ? Math.abs(x[i]) + Math.abs(y[i]) : Math.abs(expected);
        const error = Math.abs(value - expected) / (precision === "df64" ? size : ulp(precision, size));
        if (!(error <= worst.error) && !Number.isNaN(worst.error)) worst = { error, x: x[i], y: y[i], value, expected };
      });
      expect(worst.error, JSON.stringify(worst)).toBeLessThanOrEqual(bound);
    },
  );
});

describe.each(TARGETS.slice(0, 4))("$label at the edges", ({ on }) => {
  // prettier-ignore
  const EDGES = {
    "tanh(x)": [[100, 1], [-1e30, -1], [0, 0], [NaN, NaN]],
    "1/(1 + exp(x))": [[1000, 0], [-1000, 1], [NaN, NaN]],
    "log(x)": [[0, -Infinity], [-1, NaN], [1, 0], [Infinity, Infinity]],
    "sqrt(x)": [[0, 0], [-1, NaN], [4, 2]],
    "asin(x)": [[1.5, NaN], [0, 0]],
    "sin(x)": [[0, 0], [Infinity, NaN], [1e30, NaN]],
    "x^(x + 5)": [[-2, -8], [-1, 1], [-1.5, NaN], [0, 0], [-5, 1]],
    "cbrt(x)": [[0, 0], [-27, -3]],
    "atan2(x, x*x) + hypot(x, x*x)": [[0, 0]],
    "max(0, sqrt(x))": [[-1, NaN], [9, 3]],
    "sqrt(x) > 1 ? 2 : 3": [[-1, NaN], [4, 2], [1, 3]],
    "x > 0 ? log(x) : 7": [[-1, 7], [1, 0]],
    "floor(x) + sign(x)": [[-0.5, -2], [2.5, 3], [0, 0]],
  };
  test.each(Object.entries(EDGES))("%s", async (formula, pairs) => {
    const [found] = await runFormulas(on, { x: pairs.map(([x]) => x) }, [formula]);
    expect([...found]).toEqual(pairs.map(([, value]) => (Number.isFinite(value) ? expect.closeTo(value, 5) : value)));
  });
});
