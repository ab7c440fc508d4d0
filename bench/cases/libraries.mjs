// The solvers that a scientist would otherwise reach for, on the adaptive Lorenz scan at equal achieved error.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import odex from "odex";
import { installDebian } from "../../scripts/system.mjs";
import { heading, mustMatch, ours, race, speedUp, timed, toleranceFor } from "../harness.mjs";
import { lorenzScan, ONE_THREAD } from "../studies.mjs";

/** The peers run only every 256th member. All find their tolerance on those. */
const [FEW, MANY, END, ERROR] = [33, 8193, 5, 1e-6];

function scipy(members, tolerance) {
  const script = join(import.meta.dirname, "../peers/scipy_lorenz.py");
  return JSON.parse(execFileSync("/usr/bin/python3", [script, "DOP853", members, END, tolerance].map(String)));
}

function npmOdex(members, tolerance) {
  const solver = Object.assign(new odex.Solver(3), { absoluteTolerance: tolerance, relativeTolerance: tolerance });
  return timed(() =>
    Array.from({ length: members }, (_, i) => {
      const rho = (21 * i) / (members - 1);
      const rates = (_t, [x, y, z]) => [10 * (y - x), x * (rho - z) - y, x * y - (8 / 3) * z];
      return solver.solve(rates, 0, [1, 0, 0], END).y[0];
    }),
  );
}

export default async function libraries() {
  installDebian(["python3-scipy"]);
  const liouville = (members, tolerance) =>
    ours(lorenzScan(members, { ...ONE_THREAD, tolerance, time: [0, END] }), "x")();
  const reference = await liouville(FEW, 1e-14);
  const contenders = {};
  for (const [name, run, members] of [
    ["ours", liouville, MANY],
    ["SciPy's solve_ivp (DOP853)", scipy, FEW],
    ["npm's odex", npmOdex, FEW],
  ]) {
    const tolerance = await toleranceFor((tried) => run(FEW, tried), reference.answer, ERROR, 1e-7);
    contenders[name] = async () => ({ ...(await run(members, tolerance)), share: members / MANY });
  }
  heading(`Other libraries: an adaptive Lorenz scan, largest error ${ERROR}, method "auto", f64, one thread`);
  const { ours: own, ...peers } = await race(contenders);
  const shared = { answer: own.answer.filter((_, i) => i % ((MANY - 1) / (FEW - 1)) === 0) };
  for (const [name, result] of Object.entries(peers)) {
    mustMatch(name, result, shared, 2 * ERROR);
    speedUp(`ours over ${name}`, own, result);
  }
}
