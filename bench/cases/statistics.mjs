// What statistics across members cost, beside keeping every member's saved states.
import { heading, mustMatch, ours, race, speedUp } from "../harness.mjs";
import { lorenzScan } from "../studies.mjs";

const MEMBERS = 32_768;

export default async function statistics() {
  for (const backend of ["cpu", "gpu"]) {
    const study = lorenzScan(MEMBERS, { backend, method: "rk4", time: [0, 1], step: 0.002, save: { count: 51 } });
    heading(`Statistics: Lorenz, 51 save times, ${backend}`);
    const { saved, moments, histograms } = await race({
      saved: ours(study, "x"),
      moments: ours({ ...study, statistics: true }, "x"),
      histograms: ours({ ...study, statistics: { bins: 64 } }, "x"),
    });
    const ends = { answer: [saved.answer.reduce((sum, x) => sum + x) / MEMBERS] };
    mustMatch("the mean", { answer: moments.result.statistics.states.x.mean.slice(-1) }, ends, 1e-6);
    speedUp("statistics over saved states", moments, saved);
    speedUp("with histograms, over saved states", histograms, saved);
  }
}
