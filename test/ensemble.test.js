import { expect, test } from "vitest";
import { solve } from "../src/node.js";
import { threefry } from "../src/study/random.js";
import { statusesOf, TARGETS } from "./support/studies.js";

const still = (rest, parameters = { a: 1, b: 2 }) => ({
  time: [0, 1],
  method: "euler",
  step: 1,
  model: { equations: { x: "0", y: "0" }, parameters },
  ...rest,
});
const lists = (columns) => Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, [...values]]));

test("members run through table rows, then axes as written, then samples", async () => {
  const { inputs, shape } = await solve(
    still({ table: { b: [7, 8] }, ensemble: { y: [1, 2], x: { from: 0, to: 1, count: 2 } }, samples: 2 }),
  );
  expect(shape).toEqual([2, 2, 2, 2]);
  expect(Object.entries(lists(inputs)).map(([name, values]) => `${name} ${values.join("")}`)).toEqual([
    "b 7777777788888888",
    "y 1111222211112222",
    "x 0011001100110011",
  ]);
});

test("a log axis hits powers of ten, and every axis its ends", async () => {
  const axis = async (x) => [...(await solve(still({ ensemble: { x, y: 0 } }))).final.x];
  expect(await axis({ from: 1e-3, to: 10, count: 5, scale: "log" })).toEqual([0.001, 0.01, 0.1, 1, 10]);
  expect(await axis({ from: 0.1, to: "pi", count: 2 })).toEqual([0.1, Math.PI]);
  expect(await axis({ from: 3, to: 4, count: 1 })).toEqual([3]);
});

test("formulas use other entries and parameters in any order, and defaults follow a scan", async () => {
  const result = await solve(still({ ensemble: { x: "sqrt(y - b)", y: "a^2", a: [1, 2, 3] } }, { a: 0, b: "2*a" }));
  expect(statusesOf(result)).toEqual(["invalid-start", "ok", "ok"]);
  expect([...result.final.x]).toEqual([NaN, 0, Math.sqrt(3)]);
});

test("Threefry gives the known answers of Random123", () => {
  const words = new Uint32Array(2);
  threefry(0, 0, 0, 0, words);
  expect([...words]).toEqual([0x6b200159, 0x99ba4efe]);
  threefry(0x13198a2e, 0x03707344, 0x243f6a88, 0x85a308d3, words);
  expect([...words]).toEqual([0xc4923a9c, 0x483df7a0]);
});

test("draws have their distributions, and are independent", async () => {
  const samples = 100_000;
  const { x, y } = (await solve(still({ samples, ensemble: { x: { uniform: [2, 4] }, y: { normal: [5, 2] } } }))).final;
  const mean = (term) => x.reduce((total, _, i) => total + term(i), 0) / samples;
  const withinFourSigma = (value, expected, deviation) =>
    expect(Math.abs(value - expected)).toBeLessThan((4 * deviation) / Math.sqrt(samples));
  expect(x.every((value) => value > 2 && value < 4)).toBe(true);
  withinFourSigma(
    mean((i) => x[i] < 2.5),
    0.25,
    0.44,
  );
  withinFourSigma(
    mean((i) => y[i]),
    5,
    2,
  );
  withinFourSigma(
    mean((i) => Math.abs(y[i] - 5) < 2),
    0.682689,
    0.47,
  );
  withinFourSigma(
    mean((i) => (x[i] - 3) * (y[i] - 5)),
    0,
    1.16,
  );
});

test("a draw depends only on the seed, the name and the member", async () => {
  const draw = async (rest, y = 0) =>
    (await solve(still({ samples: 3, ensemble: { y, x: { normal: [0, 1] } }, ...rest }))).final.x.slice(0, 3);
  const first = await draw({});
  expect(await draw({ samples: 5000, threads: 2 }, { uniform: [0, 1] })).toEqual(first);
  for (const seed of [1, 2 ** 32]) expect(await draw({ seed })).not.toEqual(first);
});

test.each(TARGETS)("any identifier is a name ($label)", async ({ on, accuracy }) => {
  const names = ["θ", "E", "e", "gamma", "__proto__", "constructor", "fn", "loop", "let", "sin", "members", "NaN"];
  const table = (value) => Object.fromEntries(names.map((name, i) => [name, value(name, i)]));
  const { final } = await solve({
    ...on,
    time: [0, 1],
    method: "euler",
    step: 1,
    model: { equations: table((name) => `toString*${name}`), parameters: { toString: 2 } },
    ensemble: table((_, i) => i),
  });
  expect(Object.keys(final)).toEqual(names);
  names.forEach((name, i) => expect(Math.abs(final[name][0] - 3 * i)).toBeLessThanOrEqual(accuracy * i));
});
