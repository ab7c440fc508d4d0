// A scan whose time goes to sin.
import { cppPeer, heading, mustMatch, ours, race, rates, speedUp } from "../harness.mjs";
import { ONE_THREAD } from "../studies.mjs";

const [MEMBERS, END, STEPS] = [3072, 20, 2000];

export default async function pendulum() {
  const odeint = cppPeer("odeint", { packages: ["libboost-dev"] });
  const model = { equations: { x: "v", v: "-sin(x)" } };
  const ensemble = { x: { from: 0.1, to: 3, count: MEMBERS }, v: 0 };
  heading("Pendulum, RK4, f64, one thread");
  const results = await race({
    odeint: () => odeint("pendulum", MEMBERS, END, STEPS),
    ours: ours({ ...ONE_THREAD, model, ensemble, method: "rk4", time: [0, END], step: END / STEPS }, "x"),
  });
  mustMatch("pendulum", results.ours, results.odeint, 1e-10);
  rates(results, MEMBERS * STEPS);
  speedUp("pendulum over odeint", results.ours, results.odeint, 2);
}
