// The two GPU kernels of a collocation method: stages in a team of invocations, or all in one.
import { figure, heading, mustMatch, ours, race } from "../harness.mjs";
import { adapterName, benchDevice } from "../webgpu.mjs";

const doublePendulum = (count, steps) => ({
  model: {
    coordinates: { a: "p", b: "q" },
    hamiltonian: "(p^2 + 2*q^2 - 2*p*q*cos(a - b))/(2*(1 + sin(a - b)^2)) - 2*cos(a) - cos(b)",
  },
  ensemble: { a: { from: 0.1, to: 0.5, count }, b: 0, p: 0, q: 0 },
  time: [0, 0.05 * steps],
  step: 0.05,
  method: "gauss-8",
  backend: "gpu",
  precision: "f32",
  verify: false,
});

export default async function stages() {
  const device = await benchDevice();
  heading(`Concurrent against serial stages: a double pendulum, gauss-8, f32 (GPU: ${adapterName(device)})`);
  for (const members of [1, 16, 256, 4096, 65_536]) {
    const study = doublePendulum(members, Math.max(2, Math.min(400, 2 ** 15 / members)));
    const { concurrent, serial } = await race(
      Object.fromEntries(
        ["concurrent", "serial"].map((kind) => [kind, ours({ ...study, stages: kind }, "a", { device })]),
      ),
      2,
    );
    mustMatch("concurrent and serial stages", concurrent, serial, 1e-4);
    figure(`speed of concurrent over serial, ${members} members`, serial.seconds / concurrent.seconds, "×");
  }
}
