// What observables, events and tangent vectors add to a plain run of the same study.
import { figure, heading, mustMatch, ours, race } from "../harness.mjs";
import { lorenzScan, ONE_THREAD } from "../studies.mjs";
import { adapterName, benchDevice } from "../webgpu.mjs";

const CHEAP = { atMost: 1.2 };
const ADDITIONS = {
  max: [{ observe: { it: { max: "z" } } }, CHEAP],
  mean: [{ observe: { it: { mean: "z" } } }, CHEAP],
  "mean with after": [{ observe: { it: { mean: "z", after: 1 } } }],
  variance: [{ observe: { it: { variance: "z" } } }],
  "counted event": [{ events: { it: { when: "x", action: "count" } } }],
  "recorded event": [{ events: { it: { when: "x" } }, maxEvents: 32 }],
  "stop, never met": [{ events: { it: { when: "z - 1000", action: "stop" } } }],
  "largest exponent": [{ observe: { it: { lyapunov: 1 } } }, { atMost: 2.5 }],
  "three exponents": [{ observe: { it: { lyapunov: 3 } } }],
  MEGNO: [{ observe: { it: { megno: true } } }],
  sensitivity: [{ observe: { it: { sensitivity: "z", to: "rho" } } }],
};

/** Half of these members settle, and half are chaotic. */
function scan(members, rest) {
  const study = lorenzScan(members, { time: [0, 10], ...rest });
  return { ...study, ensemble: { ...study.ensemble, rho: { from: 5, to: 45, count: members } } };
}

export default async function observables() {
  const device = await benchDevice();
  const gpu = { backend: "gpu", precision: "f32", verify: false };
  const cases = [
    ["RK4, f64", scan(2048, { ...ONE_THREAD, method: "rk4", step: 0.002 }), 0],
    ["tsit5 to 1e-8, f64", scan(2048, { ...ONE_THREAD, method: "tsit5", tolerance: 1e-8 }), 1e-4],
    [`RK4, f32, ${adapterName(device)}`, scan(1024, { ...gpu, method: "rk4", step: 0.002 }), 0],
  ];
  for (const [title, study, difference] of cases) {
    heading(`Lorenz scan, ${title}: time over that of a plain run`);
    const additions = Object.entries(ADDITIONS).map(([name, [keys]]) => [name, { ...study, ...keys }]);
    const runs = [["plain", study], ...additions].map(([name, each]) => [name, ours(each, "x", { device })]);
    const results = await race(Object.fromEntries(runs));
    for (const [name, [, goal]] of Object.entries(ADDITIONS)) {
      // Tangent vectors may change adaptive steps, and chaos magnifies that.
      const settled = ({ answer }) => ({ answer: answer.subarray(0, difference > 0 ? answer.length / 3 : undefined) });
      mustMatch(name, settled(results[name]), results.plain, difference);
      // A software adapter runs both sides of every branch, so it says nothing of what a rare one costs.
      figure(
        `${title}: ${name}`,
        results[name].seconds / results.plain.seconds,
        "×",
        study.backend === "cpu" ? goal : {},
      );
    }
  }
}
