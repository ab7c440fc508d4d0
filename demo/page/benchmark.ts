// The dialog that runs the library's benchmark suite.
import { proxy } from "comlink";
import type { BenchmarkReport, BenchmarkRun } from "liouville/analysis";
import { brief } from "../scale.js";
import { byId, create, download, setText } from "./dom.js";
import type { StageClient } from "./stage-client.js";
import { inWords } from "./status.js";

function rowOf(run: BenchmarkRun): HTMLElement {
  const [members, all] = [run.members, run.fullMembers].map((count) => count.toLocaleString("en"));
  const cells = [
    run.name,
    `${run.backend.toUpperCase()}, ${run.precision}`,
    run.members < run.fullMembers ? `${members} of ${all}` : members,
    `${brief(run.kernelMs, 3)} ms`,
    `${brief(run.totalMs, 3)} ms`,
    inWords(run.stepsPerSecond),
    run.verdict,
  ];
  return create("tr", {}, ...cells.map((cell) => create("td", {}, cell)));
}

function summaryOf({ runs, skipped }: BenchmarkReport): string {
  const sentences = [
    ...runs.map(({ backend, adapter }) => `${backend.toUpperCase()}: ${adapter}.`),
    ...skipped.map(({ reason }) => `Left out, ${reason}.`),
    ...runs.flatMap(({ name, published, fullMembers }) =>
      published
        ? `For all ${fullMembers.toLocaleString("en")} members of ${name}, the authors of ${published.by} report ${published.kernelMs} ms on an ${published.on}, kernel only.`
        : [],
    ),
  ];
  return [...new Set(sentences)].join(" ");
}

/** `onClose` is called when the dialog has closed, and the scene may go on. */
export function setUpBenchmark(client: StageClient, onClose: () => void): HTMLDialogElement {
  const [dialog, rows, message] = [
    byId<HTMLDialogElement>("benchmark"),
    byId("benchmark-rows"),
    byId("benchmark-message"),
  ];
  const [start, save] = ["benchmark-start", "benchmark-save"].map((id) => byId<HTMLButtonElement>(id));
  byId("benchmark-open").onclick = () => dialog.showModal();
  dialog.onclose = () => {
    void client.call((stage) => stage.stopBenchmark());
    onClose();
  };
  start.onclick = async () => {
    start.disabled = save.disabled = true;
    rows.replaceChildren();
    setText(message, "Running…");
    try {
      await client.ensureAnswering();
      const seconds = Number(byId<HTMLSelectElement>("benchmark-seconds").value);
      const onRun = proxy((run: BenchmarkRun) => rows.append(rowOf(run)));
      const report = await client.call((stage) => stage.benchmark(seconds, onRun));
      setText(message, report ? summaryOf(report) : "Stopped.");
      const json = JSON.stringify({ ...report, userAgent: navigator.userAgent }, null, 2);
      save.onclick = () => download("liouville-benchmark.json", new Blob([json], { type: "application/json" }));
      save.disabled = !report;
    } catch (error) {
      setText(message, (error as Error).name === "AbortError" ? "Stopped." : `It failed: ${(error as Error).message}`);
    } finally {
      start.disabled = false;
    }
  };
  return dialog;
}
