// Lorenz with RK4 and Hénon-Heiles with a symplectic method: the same method, step and members for every contender.
import { cppPeer, figure, heading, mustMatch, ours, race, rates, speedUp, timed } from "../harness.mjs";
import { henonHeiles, lorenzRk4 } from "../peers/plain.mjs";
import { lorenzScan, ONE_THREAD } from "../studies.mjs";
import { adapterName, benchDevice, shaderPeer } from "../webgpu.mjs";

const [MEMBERS, STEPS] = [6144, 10_000];

/** McLachlan's SB3A, which is odeint's symplectic stepper. */
const [a0, a1, b0, b1] = [0.40518861839525227722, -0.287144040816524089, -3 / 73, 17 / 59];
const SB3A = { kick: [0, b0, b1, 1 - 2 * (b0 + b1), b1, b0], drift: [a0, a1, 0.5 - a0 - a1, 0.5 - a0 - a1, a1, a0] };

const PROBLEMS = [
  { title: "Lorenz, RK4", name: "lorenz", end: 1, plain: lorenzRk4, study: lorenzScan(MEMBERS, { method: "rk4" }) },
  {
    title: "Hénon-Heiles, SB3A",
    name: "henon-heiles",
    end: 100,
    plain: (...args) => henonHeiles(...args, SB3A),
    study: {
      method: { splitting: SB3A },
      model: { coordinates: { x: "px", y: "py" }, hamiltonian: "(px^2 + py^2)/2 + (x^2 + y^2)/2 + x^2*y - y^3/3" },
      ensemble: { x: 0, y: { from: -0.1, to: 0.1, count: MEMBERS }, px: 0.3, py: 0 },
    },
  },
];

export default async function fixedStep() {
  const odeint = cppPeer("odeint", { packages: ["libboost-dev"] });
  const device = await benchDevice();
  for (const { title, name, end, plain, study } of PROBLEMS) {
    const run = (changes) => ours({ ...study, time: [0, end], step: end / STEPS, ...changes }, "x", { device });
    const gpu = { backend: "gpu", precision: "f32", verify: false };
    heading(`${title}: ${MEMBERS} members, ${STEPS} steps (GPU: ${adapterName(device)})`);
    const results = await race({
      odeint: () => odeint(name, MEMBERS, end, STEPS),
      "plain JavaScript": () => timed(() => plain(MEMBERS, end, STEPS)),
      f64: run(ONE_THREAD),
      "f64, two threads": run({ backend: "cpu", threads: 2 }),
      f32: run({ ...ONE_THREAD, precision: "f32", compensated: false }),
      "f32, compensated": run({ ...ONE_THREAD, precision: "f32" }),
      "hand-written WGSL": shaderPeer(device, name, MEMBERS, end, STEPS),
      WGSL: run({ ...gpu, compensated: false }),
      "WGSL, compensated": run(gpu),
    });
    for (const [label, result] of Object.entries(results))
      mustMatch(label, result, results.odeint, /f32|WGSL/.test(label) ? 2e-3 : 1e-10);
    rates(results, MEMBERS * STEPS);
    speedUp(`${title}: f64 over odeint`, results.f64, results.odeint, 3);
    speedUp(`${title}: f32 over odeint`, results.f32, results.odeint, 6);
    speedUp(`${title}: f64 over plain JavaScript`, results.f64, results["plain JavaScript"]);
    speedUp(`${title}: two threads over one`, results["f64, two threads"], results.f64, 1.8);
    speedUp(`${title}: generated over hand-written WGSL`, results.WGSL, results["hand-written WGSL"], 0.9);
    figure(`${title}: cost of compensation on the CPU`, results["f32, compensated"].seconds / results.f32.seconds, "×");
  }
}
