// Scans of ROBER and HIRES at equal achieved error.
import { readFileSync } from "node:fs";
import { cppPeer, figure, heading, ours, race, speedUp, toleranceFor } from "../harness.mjs";
import { ONE_THREAD } from "../studies.mjs";

const [MEMBERS, PEER_MEMBERS] = [16_385, 257];
/** `size` is that of the first state at the end, and `floor` the absolute tolerance over the relative one. */
const SCANS = {
  rober: { scanned: ["k1", 0.02, 0.08], end: 1e5, size: 0.02, floor: 1e-4 },
  hires: { scanned: ["k7", 200, 280], end: 321.8122, size: 7e-4, floor: 1e-3 },
};

export function stiffScan(name, count, settings) {
  const { study } = JSON.parse(readFileSync(new URL(`../../test/fixtures/problems/${name}.json`, import.meta.url)));
  const { scanned, end } = SCANS[name];
  const [parameter, from, to] = scanned;
  return { ...study, ...settings, time: [0, end], ensemble: { ...study.ensemble, [parameter]: { from, to, count } } };
}

export default async function stiff() {
  const flags = ["-lsundials_cvode", "-lsundials_nvecserial"];
  const peer = cppPeer("stiff", { packages: ["libboost-dev", "libsundials-dev"], flags });
  for (const [name, { size, floor }] of Object.entries(SCANS)) {
    const solvers = {};
    for (const solver of ["cvode", "rosenbrock4"])
      solvers[solver] = (count, relative) => peer(solver, name, count, relative, relative * floor);
    for (const method of ["rodas-5p", "radau-5"]) {
      solvers[method] = (count, relative) =>
        ours(
          stiffScan(name, count, { ...ONE_THREAD, method, tolerance: { relative, absolute: relative * floor } }),
          "y1",
        )();
    }
    const { answer: reference } = await solvers["radau-5"](PEER_MEMBERS, 1e-12);
    const contenders = {};
    for (const [solver, run] of Object.entries(solvers)) {
      const tolerance = await toleranceFor((trial) => run(PEER_MEMBERS, trial), reference, 1e-6 * size, 1e-4);
      const count = solver.includes("-") ? MEMBERS : PEER_MEMBERS;
      contenders[solver] = async () => ({ ...(await run(count, tolerance)), share: count / MEMBERS });
    }
    heading(`${name.toUpperCase()} scan: ${MEMBERS} members to 6 digits, f64, one thread`);
    const results = await race(contenders);
    for (const [solver, { seconds }] of Object.entries(results))
      figure(solver, (1e6 * seconds) / MEMBERS, " µs a member");
    const [faster] = [results.cvode, results.rosenbrock4].sort((a, b) => a.seconds - b.seconds);
    for (const method of ["rodas-5p", "radau-5"]) speedUp(`${method} over the faster peer`, results[method], faster, 3);
  }
}
