// The studies that several cases share. The peers have the same equations and grids.

export const ONE_THREAD = { backend: "cpu", threads: 1 };

export function lorenzScan(members, rest) {
  return {
    model: {
      equations: { x: "sigma*(y - x)", y: "x*(rho - z) - y", z: "x*y - beta*z" },
      parameters: { sigma: 10, rho: 28, beta: 8 / 3 },
    },
    ensemble: { x: 1, y: 0, z: 0, rho: { from: 0, to: 21, count: members } },
    ...rest,
  };
}

/** A ring of any number of states, scanned over its forcing. */
export function lorenz96(states, members, rest) {
  const x = (i) => `x${(i + 2 * states) % states}`;
  const each = (value) => Object.fromEntries(Array.from({ length: states }, (_, i) => [x(i), value(i)]));
  return {
    model: { equations: each((i) => `(${x(i + 1)} - ${x(i - 2)})*${x(i - 1)} - ${x(i)} + F`), parameters: { F: 8 } },
    ensemble: { ...each((i) => i % 3), F: { from: 8, to: 9, count: members } },
    ...rest,
  };
}
