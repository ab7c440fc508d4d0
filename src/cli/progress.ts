import type { SingleBar } from "cli-progress";
import { formatCount } from "../errors.js";
import type { Progress } from "../run/result.js";

export interface ProgressBar {
  update(progress: Progress): void;
  stop(): void;
}

/** A bar on standard error, if that is a terminal. It appears only once a run has taken a moment. */
export async function progressBar(): Promise<ProgressBar | undefined> {
  if (!process.stderr.isTTY) return undefined;
  const { default: bars } = await import("cli-progress");
  const format = "{bar} {percentage}%  {finished} of {members} members  {eta_formatted} left";
  const started = performance.now();
  let bar: SingleBar | undefined;
  return {
    update({ fraction, finishedMembers, members }) {
      if (performance.now() - started < 200) return;
      const counts = { finished: formatCount(finishedMembers), members: formatCount(members) };
      if (!bar) {
        bar = new bars.SingleBar(
          { format, clearOnComplete: true, linewrap: true, barsize: 24, etaBuffer: 50 },
          bars.Presets.shades_classic,
        );
        bar.start(1, fraction, counts);
      }
      bar.update(fraction, counts);
    },
    stop: () => bar?.stop(),
  };
}
