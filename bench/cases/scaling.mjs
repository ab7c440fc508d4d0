// How speed depends on the number of members and of states.
import { cppPeer, figure, heading, mustMatch, ours, race, speedUp } from "../harness.mjs";
import { lorenz96, lorenzScan, ONE_THREAD } from "../studies.mjs";

export default async function scaling() {
  heading("Members: Lorenz, RK4, 100 steps, f64, all threads, the whole of `solve`");
  for (let members = 1; members <= 1e7; members *= 10) {
    const study = lorenzScan(members, { backend: "cpu", method: "rk4", time: [0, 1], step: 0.01 });
    const { run } = await race({ run: ours(study, "x") }, members < 1e7 ? undefined : 1);
    figure(`${members.toLocaleString("en")} members`, (100 * members) / run.seconds / 1e6, " M steps/s");
  }

  const odeint = cppPeer("odeint", { packages: ["libboost-dev"] });
  heading("States: Lorenz 96, RK4, 1,000 steps, f64, one thread");
  for (const states of [2, 5, 10, 20, 50, 100, 200]) {
    const members = 8 * Math.ceil(6000 / states);
    const results = await race({
      ours: ours(lorenz96(states, members, { ...ONE_THREAD, method: "rk4", time: [0, 1], step: 1e-3 }), "x0"),
      odeint: () => odeint(`lorenz96-${states}`, members, 1, 1000),
    });
    mustMatch(`${states} states`, results.ours, results.odeint, 1e-9);
    figure(`${states} states`, (1000 * members * states) / results.ours.seconds / 1e6, " M state-steps/s");
    speedUp(`${states} states: ours over odeint`, results.ours, results.odeint);
  }
}
