// Each wrong study gets a StudyError with the place, the cause and, where there is one, the remedy.
import { expect, test } from "vitest";
import { solve, StudyError } from "../src/node.js";

const good = { time: [0, 1], model: { equations: { x: "-k*x" }, parameters: { k: 1 } }, ensemble: { x: 1 } };
const rate = (x, rest) => ({ model: { ...good.model, equations: { x }, ...rest } });
const start = (x) => ({ ensemble: { x } });
const manyStates = Object.fromEntries(Array.from({ length: 10_001 }, (_, i) => [`x${i}`, 0]));

test.each([
  ["a misspelt key", { stepp: 1 }, /^unknown key "stepp"\. Did you mean "step"\?/],
  ["no time", { time: undefined }, /^time: /],
  ["one time", { time: 5 }, /^time: expected \[start, end\], but found 5/],
  ["an endless span", { time: [0, "1/0"] }, /^time: .*not finite/],
  ["a state in the time", { time: [0, "x"] }, /^time\[1\]: only parameters/],
  ["a zero step", { step: 0 }, /^step: the step must be positive/],
  ["a negative step", { step: -1 }, /put the end before the start/],
  ["a zero tolerance", { tolerance: 0 }, /^tolerance: /],
  ["an unknown method", { method: "rk44" }, /^method: unknown method "rk44"\. Did you mean "rk4"\?/],
  ["a fixed-step method with no step", { method: "rk4" }, /^step: "rk4" takes fixed steps/],
  ["an unknown backend", { backend: "cuda" }, /^backend: expected one of/],
  ["two kinds of model", rate("x", { hamiltonian: "x" }), /^model: give exactly one of/],
  [
    "an unknown name",
    rate("-kk*x"),
    /^model.equations.x: unknown name "kk"\. Did you mean "k"\?\n {2}-kk\*x\n {3}\^\^$/,
  ],
  ["an unknown function", rate("sine(x)"), /unknown function "sine"\. Did you mean "sin/],
  ["a missing product", rate("2 x"), /Write "\*" to multiply/],
  ["an open bracket", rate("(x + 1"), /never closed/],
  ["too few arguments", rate("atan2(x)"), /atan2 takes 2 arguments, not 1/],
  ["an empty formula", rate(" "), /empty/],
  ["JavaScript", rate("process.exit(1)"), /^model.equations.x: unexpected character "\."/],
  ["a reserved name", rate("x", { parameters: { t: 1 } }), /^model.parameters.t: "t" is reserved/],
  ["a name used twice", rate("x", { parameters: { x: 1 } }), /already used by model.equations.x/],
  ["circular definitions", rate("a", { definitions: { a: "b", b: "a + 1" } }), /circular definition: a -> b -> a/],
  ["circular entries", { ensemble: { x: "k", k: "x" } }, /circular definition: x -> k -> x/],
  ["no initial value", { ensemble: {} }, /^ensemble: no initial value for "x"/],
  ["an unknown entry", { ensemble: { x: 1, K: 2 } }, /unknown name "K"\. Did you mean "k"\?/],
  ["NaN", start(NaN), /^ensemble.x: /],
  ["an empty axis", start([]), /^ensemble.x: the list is empty/],
  ["a log axis through 0", start({ from: 0, to: 1, count: 3, scale: "log" }), /ends of one sign/],
  ["a misspelt draw", start({ unifrom: [0, 1] }), /Did you mean "uniform"/],
  ["a save outside the span", { save: { at: [2] } }, /^save.at: 2 lies outside/],
  ["an unknown observable", { observe: { e: { drfit: "x" } } }, /^observe.e: .*Did you mean "drift"/],
  ["columns of unequal length", { ensemble: {}, table: { x: [1, 2], k: [1] } }, /"k" has 1 values, but "x" has 2/],
  // Past the limits: the size asked for, and what to change.
  ["a count of 1e15", start({ from: 0, to: 1, count: 1e15 }), /^ensemble.x.count: .*10,000,000,000.*1000000000000000/],
  ["too many members", { ...start({ from: 0, to: 1, count: 1e6 }), samples: 1e6 }, /1,000,000,000,000 members.*Lower/],
  ["too large a result", start({ from: 0, to: 1, count: 1e9 }), /1,000,000,000 members.*--out/],
  ["too many steps", { method: "rk4", step: 1e-20 }, /^step: this makes 1e\+20 steps.*longer step/],
  ["too many saves", { save: { every: 1e-9 } }, /^save: 1,000,000,001 times.*Save less often/],
  ["too many states", { model: { equations: manyStates } }, /10,001 states; the limit is 10,000/],
  ["too long a formula", rate(`${"x+".repeat(500_000)}x`), /1,000,001 characters.*model.definitions/],
  ["too deep a formula", rate(`${"(".repeat(1e5)}x${")".repeat(1e5)}`), /deeper than 500 levels/],
  ["too many signs", rate(`${"-".repeat(1e5)}x`), /deeper than 500 levels/],
])("%s", async (_, changes, message) => {
  const error = await solve({ ...good, ...changes }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(StudyError);
  expect(error.message).toMatch(message);
});

test.each([null, "study.toml", [good]])("%j is no study", (study) => expect(solve(study)).rejects.toThrow(StudyError));

test.each([
  ["a sum of 20,000 terms", rate(Array.from({ length: 20_000 }, (_, i) => `(x + ${i})`).join("+")), 200_010_001],
  ["400 levels of brackets", rate(`${"(x + ".repeat(400)}x${")".repeat(400)}`), 402],
  [
    "a chain of 5,000 definitions",
    rate("d5000", {
      definitions: Object.fromEntries(
        Array.from({ length: 5001 }, (_, i) => [`d${5000 - i}`, i < 5000 ? `d${4999 - i} + x` : 0]),
      ),
    }),
    5001,
  ],
])("%s is within the limits", async (_, changes, expected) =>
  expect((await solve({ ...good, ...changes, method: "euler", step: 1 })).final.x[0]).toBe(expected),
);
