// An adaptive Lorenz scan at equal achieved error, and what df64 costs.
import { cppPeer, figure, heading, ours, race, speedUp, toleranceFor } from "../harness.mjs";
import { lorenzScan, ONE_THREAD } from "../studies.mjs";
import { adapterName, benchDevice } from "../webgpu.mjs";

const [MEMBERS, END, ERROR] = [16_384, 5, 1e-6];

export default async function adaptive() {
  const odeint = cppPeer("odeint", { packages: ["libboost-dev"] });
  const scan = (method, tolerance) =>
    ours(lorenzScan(MEMBERS, { ...ONE_THREAD, method, tolerance, time: [0, END] }), "x")();
  const { answer: reference } = await scan("dop853", 1e-14);
  const solvers = {
    odeint: (tolerance) => odeint("lorenz-adaptive", MEMBERS, END, tolerance),
    ...Object.fromEntries(
      ["dopri5", "tsit5", "dop853"].map((method) => [method, (tolerance) => scan(method, tolerance)]),
    ),
  };
  const contenders = {};
  for (const [name, run] of Object.entries(solvers))
    contenders[name] = run.bind(null, await toleranceFor(run, reference, ERROR, 1e-7));
  heading(`Adaptive Lorenz scan: ${MEMBERS} members, largest error ${ERROR}, f64, one thread`);
  const results = await race(contenders);
  for (const method of ["dopri5", "tsit5", "dop853"])
    speedUp(`${method} over odeint's dopri5`, results[method], results.odeint, 2);

  const device = await benchDevice();
  heading(`df64: Lorenz, RK4 (GPU: ${adapterName(device)})`);
  const onGpu = (precision) =>
    ours(lorenzScan(2048, { backend: "gpu", precision, verify: false, method: "rk4", time: [0, 1], step: 1e-3 }), "x", {
      device,
    });
  const { f32, df64 } = await race({ f32: onGpu("f32"), df64: onGpu("df64") }, 2);
  figure("time in df64 over time in f32", df64.seconds / f32.seconds, "×");
}
