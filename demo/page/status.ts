// The status bar: where the study runs, how fast, what failed, and what the CPU makes of it.
import type { Verdict } from "liouville";
import type { Report } from "../protocol.js";
import { byId, create, setText } from "./dom.js";

const VERDICTS: Record<Verdict, string> = {
  agrees: "The CPU agrees",
  sensitive: "Correct, but sensitive",
  disagrees: "The CPU disagrees",
  skipped: "Not checked",
};
/** A figure that changed at every frame could not be read. */
const SPEED_MILLISECONDS = 500;

const words = new Intl.NumberFormat("en", { notation: "compact", compactDisplay: "long", maximumSignificantDigits: 3 });
let speedShown = -Infinity;

export const inWords = (count: number): string => words.format(Math.round(count));

export function showReport(report: Report, moving: boolean): void {
  const { backend, adapter, threads, precision, method, statuses, stepsPerSecond, check, notes } = report;
  const workers = threads ? ` on ${threads} thread${threads > 1 ? "s" : ""}` : "";
  setText(byId("adapter"), `${backend.toUpperCase()}: ${adapter}${workers}`);
  setText(byId("numerics"), `${method} in ${precision}`);
  if (!moving || performance.now() - speedShown > SPEED_MILLISECONDS) {
    setText(byId("speed"), inWords(stepsPerSecond));
    speedShown = stepsPerSecond > 0 ? performance.now() : -Infinity;
  }

  const counts = Object.entries(statuses);
  const failures = counts.filter(([status]) => status !== "ok" && status !== "stopped");
  const [failed, all] = [failures, counts].map((some) => some.reduce((total, [, count]) => total + count, 0));
  const causes = failed > 0 ? ` (${failures.map(([status]) => status).join(", ")})` : "";
  setText(byId("failed"), `${failed.toLocaleString("en")} of ${all.toLocaleString("en")}${causes}`);
  byId("failed").dataset.state = failed > 0 ? "sensitive" : "";

  setText(byId("verdict"), check ? `${VERDICTS[check.verdict]}:` : "Checking…");
  setText(byId("verdict-reason"), check?.message ?? "");
  byId("verdict").dataset.state = check?.verdict ?? "";
  if (byId("notes").textContent !== notes.join(""))
    byId("notes").replaceChildren(...notes.map((note) => create("li", {}, note)));
}

export function clearReport(): void {
  for (const id of ["adapter", "numerics", "speed", "failed", "verdict"]) setText(byId(id), "–");
  for (const id of ["verdict-reason", "notes"]) setText(byId(id), "");
  byId("verdict").dataset.state = byId("failed").dataset.state = "";
}
