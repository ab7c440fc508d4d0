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
