// How near the generated WebAssembly comes to C++ that is vectorised by hand.
import { readFileSync } from "node:fs";
import { cppPeer, heading, mustMatch, ours, race, rates, speedUp } from "../harness.mjs";
import { lorenzScan, ONE_THREAD } from "../studies.mjs";

const [MEMBERS, END, STEPS] = [6144, 1, 10_000];

export default async function limit() {
  const features = process.platform === "linux" ? readFileSync("/proc/cpuinfo", "utf8") : "";
  const widest = /\bavx512f\b/.test(features) ? 64 : /\bavx\b/.test(features) ? 32 : 16;
  const peer = (as, ...flags) => cppPeer("vectorised", { as, flags }).bind(null, MEMBERS, END, STEPS);
  heading("The limit: Lorenz, RK4, f64, one thread");
  const results = await race({
    ours: ours(lorenzScan(MEMBERS, { ...ONE_THREAD, method: "rk4", time: [0, END], step: END / STEPS }), "x"),
    "C++, 128 bits": peer("narrow", "-DBYTES=16", "-ffp-contract=off"),
    "C++, 128 bits, fused multiply-add": peer("fused", "-DBYTES=16"),
    [`C++, ${8 * widest} bits, fused multiply-add`]: peer("wide", `-DBYTES=${widest}`),
  });
  rates(results, MEMBERS * STEPS);
  for (const [name, result] of Object.entries(results).slice(1)) {
    mustMatch(name, result, results.ours, 1e-10);
    speedUp(`ours over ${name}`, results.ours, result, name === "C++, 128 bits" ? 0.9 : undefined);
  }
}
