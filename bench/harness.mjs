// Runs contenders by turns, and reports ratios. Times alone mean little on another day or machine.
import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { solve } from "../dist/node.js";
import { installDebian } from "../scripts/system.mjs";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);

export const missed = [];
const built = new Set();

/** Builds bench/peers/NAME.cpp. The result runs it, and returns the JSON that it prints. */
export function cppPeer(name, { packages = [], flags = [], as = name } = {}) {
  installDebian(["g++", ...packages]);
  const program = join(import.meta.dirname, "build", as);
  mkdirSync(join(program, ".."), { recursive: true });
  const source = join(import.meta.dirname, "peers", `${name}.cpp`);
  const command = ["-O3", "-march=native", "-std=c++17", "-DNDEBUG", source, "-o", program, ...flags];
  if (!built.has(as)) execFileSync("g++", command, { stdio: "inherit" });
  built.add(as);
  return (...args) => JSON.parse(execFileSync(program, args.map(String), { maxBuffer: 2 ** 30 }));
}

export async function timed(work) {
  const started = performance.now();
  const answer = await work();
  return { seconds: (performance.now() - started) / 1000, answer };
}

/** A contender that times the whole of `solve`, from the study to the result. Its answer is one state's final values. */
export function ours(study, state, options) {
  return async () => {
    const { seconds, answer: result } = await timed(() => solve(study, options));
    return { seconds, answer: result.final[state], result };
  };
}

/**
 * Each contender returns `{ seconds, answer }`, and `share` if it ran only that share of the work.
 * After a round to warm up, gives each one's fastest round, with `seconds` scaled to the whole work.
 */
export async function race(contenders, rounds = ROUNDS) {
  const best = {};
  for (let round = 0; round <= rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) {
      const outcome = await run();
      const seconds = outcome.seconds / (outcome.share ?? 1);
      if (round > 0 && !(best[name]?.seconds <= seconds)) best[name] = { ...outcome, seconds };
    }
  }
  return best;
}

export function largestDifference(a, b) {
  return Array.from(a.length < b.length ? a : b).reduce((most, _, i) => Math.max(most, Math.abs(a[i] - b[i])), 0);
}

/** A fast wrong answer is no result. */
export function mustMatch(label, a, b, bound) {
  const difference = largestDifference(a.answer, b.answer);
  if (!(difference <= bound)) throw new Error(`${label}: the answers differ by ${difference}, and ${bound} is allowed`);
}

/** Runs `run(tolerance)` at ever tighter tolerances, and returns the first whose answer is within `error` of `reference`. */
export async function toleranceFor(run, reference, error, loosest = 1e-3) {
  for (let tolerance = loosest; tolerance > 1e-15; tolerance /= 10 ** (1 / 8)) {
    if (largestDifference((await run(tolerance)).answer, reference) <= error) return tolerance;
  }
  throw new Error(`no tolerance reaches an error of ${error}`);
}

export function heading(text) {
  console.log(`\n${text}`);
}

/** Prints a figure, with its goal if it has one. */
export function figure(label, value, unit, { atLeast, atMost } = {}) {
  const met = !(value < atLeast || value > atMost);
  const goal = atLeast !== undefined ? `at least ${atLeast}` : atMost !== undefined ? `at most ${atMost}` : "";
  if (!met) missed.push(label);
  console.log(
    `  ${label.padEnd(62)} ${`${Number(value.toPrecision(3))}${unit}`.padEnd(16)} ${goal}${met ? "" : "  MISSED"}`.trimEnd(),
  );
}

/** Prints how many times as fast `a` is as `b`. */
export function speedUp(label, a, b, atLeast) {
  figure(label, b.seconds / a.seconds, "×", { atLeast });
}

export function rates(results, work, unit = " M steps/s") {
  for (const [name, { seconds }] of Object.entries(results)) figure(name, work / seconds / 1e6, unit);
}
