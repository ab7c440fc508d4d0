import { expect, test } from "vitest";
import { ComplexValue } from "../src/kernel/linear/complex.js";
import { ShiftedSystem } from "../src/kernel/linear/shifted.js";
import { runKernel } from "./support/kernels.js";
import { CPU, GPU32, GPU64, randomNumbers } from "./support/studies.js";

const MEMBERS = 13;

function patternOf(size, holds) {
  const all = Array.from({ length: size * size }, (_, n) => [Math.floor(n / size), n % size]);
  return { size, entries: all.filter(([i, j]) => holds(i, j)) };
}

const PATTERNS = {
  single: patternOf(1, () => true),
  empty: patternOf(2, () => false),
  full: patternOf(4, () => true),
  cycle: patternOf(5, (i, j) => j === i || j === (i + 1) % 5),
  banded: patternOf(60, (i, j) => Math.abs(i - j) <= 2),
  "too full to write out": patternOf(50, () => true),
};

const CASES = [
  ...Object.keys(PATTERNS).map((name) => [name, "cpu f64", CPU, 1e-9]),
  ["cycle", "gpu f32", GPU32, 1e-4],
  ["full", "gpu df64", GPU64, 1e-8],
];

test.each(CASES)("a shifted %s matrix is solved on %s, also where a pivot vanishes", async (name, _, on, bound) => {
  const pattern = PATTERNS[name];
  const random = randomNumbers(7);
  for (const [re, im] of [
    [3, 0],
    [3, 1e-20],
    [0.5, 2],
  ]) {
    // Every third member has a first pivot of 0, or nearly.
    const vanishes = (i, j, m) => i === 0 && j === 0 && m % 3 === 0 && pattern.size > 1;
    const entries = pattern.entries.map(([i, j]) =>
      Array.from({ length: MEMBERS }, (_, m) => (vanishes(i, j, m) ? re : Math.fround(4 * random() - 2))),
    );
    const found = await runKernel(on, { ...entries, one: new Array(MEMBERS).fill(1) }, (k, inputs) => {
      const system = new ShiftedSystem(k, pattern, { isComplex: im !== 0 });
      system.factor(new ComplexValue(k, re, im), k.list(entries.map((_, n) => inputs[n])));
      const x = system.solveComplex({ at: (i) => new ComplexValue(k, k.index(i).toReal().add(inputs.one)) });
      return Array.from({ length: pattern.size }, (_, i) => [x.at(i).re, x.at(i).im]).flat();
    });
    for (let m = 0; m < MEMBERS; m++) {
      const x = found.map((column) => column[m]);
      const residual = x.map((value, n) => re * value + (n % 2 ? im * x[n - 1] : -im * x[n + 1] - (n / 2 + 1)));
      pattern.entries.forEach(([i, j], n) => {
        for (const part of [0, 1]) residual[2 * i + part] -= entries[n][m] * x[2 * j + part];
      });
      expect(Math.hypot(...residual) / Math.hypot(...x)).toBeLessThan(bound);
    }
  }
});
