// `auto` against the two methods that it switches between.
import { figure, heading, ours, race, speedUp } from "../harness.mjs";
import { lorenzScan, ONE_THREAD } from "../studies.mjs";
import { stiffScan } from "./stiff.mjs";

const vanDerPol = (from, to, count) => ({
  model: { equations: { x: "y", y: "mu*(1 - x^2)*y - x" }, parameters: { mu: 1 } },
  ensemble: { x: 2, y: 0, mu: { from, to, count, scale: "log" } },
  time: [0, 200],
});

export default async function switching() {
  const compare = (study, state, methods) =>
    race(
      Object.fromEntries(
        ["auto", ...methods].map((method) => [method, ours({ ...study, ...ONE_THREAD, method }, state)]),
      ),
    );
  heading("auto against one method: the default tolerance, f64, one thread");
  for (const [label, study, state, better] of [
    ["a Lorenz scan", lorenzScan(16_384, { time: [0, 10] }), "x", "tsit5"],
    ["a ROBER scan", stiffScan("rober", 32_768), "y1", "rodas-5p"],
    ["a HIRES scan", stiffScan("hires", 4096), "y1", "rodas-5p"],
    ["Van der Pol, μ from 50 to 200", vanDerPol(50, 200, 4096), "x", "rodas-5p"],
  ]) {
    const results = await compare(study, state, [better]);
    figure(`time over ${better}'s on ${label}`, results.auto.seconds / results[better].seconds, "×", { atMost: 1.3 });
  }
  const mixed = await compare(vanDerPol(0.1, 1e4, 512), "x", ["tsit5", "rodas-5p"]);
  for (const method of ["tsit5", "rodas-5p"])
    speedUp(`speed over ${method} on Van der Pol, μ from 0.1 to 1e4`, mixed.auto, mixed[method], 1);
}
