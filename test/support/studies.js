import { readFileSync } from "node:fs";
import { join } from "node:path";
import { STATUSES } from "../../src/node.js";

export const ROOT = join(import.meta.dirname, "../..");

export function fixture(name) {
  return JSON.parse(readFileSync(join(ROOT, "test/fixtures", name), "utf8"));
}

export const CPU = { backend: "cpu", precision: "f64" };
export const CPU32 = { backend: "cpu", precision: "f32" };
export const GPU32 = { backend: "gpu", precision: "f32" };
export const GPU64 = { backend: "gpu", precision: "df64" };

/** Every backend and precision, with the relative error that a short, benign run may have there. */
export const TARGETS = [
  { label: "cpu f64", on: CPU, accuracy: 1e-13 },
  { label: "cpu f32", on: CPU32, accuracy: 2e-6 },
  { label: "gpu f32", on: GPU32, accuracy: 2e-6 },
  { label: "gpu df64", on: GPU64, accuracy: 1e-12 },
];

export const kepler = {
  model: { coordinates: { x: "vx", y: "vy" }, hamiltonian: "(vx^2 + vy^2)/2 - 1/sqrt(x^2 + y^2)" },
  ensemble: { x: 0.7, y: 0, vx: 0, vy: "sqrt(1.3/0.7)" },
};

/** The orbit of `kepler` (a = 1, e = 0.3) in closed form. */
export function keplerAt(t) {
  const [e, b] = [0.3, Math.sqrt(0.91)];
  let anomaly = t;
  for (let i = 0; i < 50; i++) anomaly = t + e * Math.sin(anomaly);
  const [sin, cos] = [Math.sin(anomaly), Math.cos(anomaly)];
  return { x: cos - e, y: b * sin, vx: -sin / (1 - e * cos), vy: (b * cos) / (1 - e * cos) };
}

export const lorenz = {
  model: {
    equations: { x: "sigma*(y - x)", y: "x*(rho - z) - y", z: "x*y - beta*z" },
    parameters: { sigma: 10, rho: 28, beta: "8/3" },
  },
  ensemble: { x: 1, y: 0, z: 0 },
};

/** A study of y' = rate. */
export function scalar(rate, y, rest) {
  const { parameters, ensemble, ...keys } = rest;
  return { model: { equations: { y: rate }, parameters }, ensemble: { y, ...ensemble }, ...keys };
}

/** The largest difference between a member's final state and the expected one. */
export function finalError(result, expected, member = 0) {
  return Math.max(...Object.entries(expected).map(([name, value]) => Math.abs(result.final[name][member] - value)));
}

export function statusesOf(result) {
  return Array.from(result.status, (code) => STATUSES[code]);
}

/** Seeded numbers in [0, 1). */
export function randomNumbers(seed) {
  let state = BigInt(seed);
  return () => {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return Number(state >> 11n) / 2 ** 53;
  };
}
