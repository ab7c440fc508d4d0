// Runs one scene at a time. It lives in a worker, so no study can hold up the page.
import { transfer } from "comlink";
import { DeviceError, listMethods, parseStudy, StudyError, VerificationError } from "liouville";
import type { MethodInfo } from "liouville";
import { benchmark, type BenchmarkReport, type BenchmarkRun } from "liouville/analysis";
import Papa from "papaparse";
import type { Fault, Frame, FrameRequest, Opening, SceneKind, Series } from "../protocol.js";
import { openCloud } from "../scenes/cloud.js";
import { openCluster } from "../scenes/cluster.js";
import { openCrossings } from "../scenes/crossings.js";
import { openDesigner } from "../scenes/designer.js";
import { openMap } from "../scenes/map.js";
import { openRace } from "../scenes/race.js";
import { findGpu, type Gpu } from "./gpu.js";
import { Run } from "./run.js";
import type { OpenScene, Scene } from "./scene.js";
import { tunedParameters } from "./tuning.js";

const SCENES: Record<SceneKind, OpenScene> = {
  cloud: openCloud,
  crossings: openCrossings,
  map: openMap,
  cluster: openCluster,
  race: openRace,
  designer: openDesigner,
};
/** After a longer gap than this, a scene moves on no further. */
const LONGEST_FRAME = 500;
/** The page draws lines on its own thread, which longer ones would hold up. */
const MOST_POINTS = 10_000;
const CSV_ROWS = 10_000;

interface Showing {
  opening: Opening;
  /** Its place among the studies that were sent. */
  readonly turn: number;
  readonly run: Run;
  readonly scene: Scene;
}

export class Stage {
  private showing?: Showing;
  private openings = 0;
  private lastFrame?: number;
  private benchmarking = new AbortController();

  methods(): MethodInfo[] {
    return listMethods();
  }

  /** Answers at once, unless a study keeps this thread busy. */
  ping(): void {}

  /** The scene that is showing goes on if the new one has a fault. */
  async open(opening: Opening): Promise<Fault | undefined> {
    const turn = ++this.openings;
    if (await this.tune(opening)) return undefined;
    return this.openOn(opening, await findGpu(), turn);
  }

  close(): void {
    this.showing?.scene.close?.();
    this.showing?.run.close();
    this.showing = this.lastFrame = undefined;
  }

  /** Nothing where no scene is showing, or another has taken its place. */
  async frame(request: FrameRequest): Promise<Frame | Fault | undefined> {
    const { showing } = this;
    if (!showing) return undefined;
    const { run, scene } = showing;
    const milliseconds = Math.min(LONGEST_FRAME, this.lastFrame ? performance.now() - this.lastFrame : 1000 / 60);
    this.lastFrame = request.paused ? undefined : performance.now();
    try {
      const { absence } = await findGpu();
      if (run.device && absence) throw new DeviceError(absence);
      if (run.failure) throw run.failure;
      if (scene.unfinished && !request.paused) await scene.advance(milliseconds);
      const picture = await scene.draw(request);
      const moving = (scene.unfinished && !request.paused) || (scene.pending ?? false) || run.failure !== undefined;
      const panels = picture.panels.map((panel) => ({ ...panel, series: panel.series?.map(thinned) }));
      const frame = { ...picture, panels, report: run.report, parameters: run.plan.parameters, moving };
      return transfer(
        frame,
        picture.panels.flatMap(({ image }) => image?.bitmap ?? []),
      );
    } catch (error) {
      if (this.showing !== showing) return undefined;
      this.close();
      const turn = this.openings;
      const absence = await gpuFailure(error, run.device);
      if (!absence) return faultOf(error);
      return (await this.openOn(showing.opening, { absence }, turn, error)) ?? this.frame(request);
    }
  }

  async csv(): Promise<Blob> {
    const table = (await this.showing?.scene.table()) ?? [];
    const rows = table[0]?.[1].length ?? 0;
    const lines = (data: unknown[][]): Blob =>
      new Blob([Papa.unparse(data, { escapeFormulae: true, newline: "\n" }), "\n"]);
    const parts = [lines([table.map(([name]) => name)])];
    for (let first = 0; first < rows; first += CSV_ROWS) {
      const length = Math.min(CSV_ROWS, rows - first);
      parts.push(lines(Array.from({ length }, (_, row) => table.map(([, cells]) => cells[first + row]))));
    }
    return new Blob(parts, { type: "text/csv" });
  }

  async benchmark(seconds: number, onRun: (run: BenchmarkRun) => void): Promise<BenchmarkReport> {
    this.stopBenchmark();
    const { signal } = (this.benchmarking = new AbortController());
    const { device } = await findGpu();
    return benchmark({ device, seconds, signal, onRun });
  }

  stopBenchmark(): void {
    this.benchmarking.abort();
  }

  /** Whether the scene that is showing could take the new text in flight. */
  private async tune(opening: Opening): Promise<boolean> {
    const { showing } = this;
    if (!showing?.scene.tune) return false;
    const before = showing.opening;
    try {
      const values = tunedParameters(before.text, opening.text, showing.run.plan);
      if (!values) return false;
      showing.opening = opening;
      await showing.scene.tune(values);
      return true;
    } catch {
      // Opening the study afresh either works, or finds the fault again.
      showing.opening = before;
      return false;
    }
  }

  /** `cause` is what the GPU did wrong, where that is why the scene opens again. */
  private async openOn(opening: Opening, gpu: Gpu, turn: number, cause?: unknown): Promise<Fault | undefined> {
    let run: Run | undefined;
    try {
      const study = parseStudy(opening.text);
      // The cloud is drawn where it is computed, so it gains from a GPU however small it is.
      const wantsGpu = opening.kind === "cloud" && (study.backend ?? "auto") === "auto" && study.precision !== "f64";
      run = await Run.compile(wantsGpu ? { ...study, backend: "gpu" } : study, gpu);
      const scene = await SCENES[opening.kind](run);
      if (cause instanceof VerificationError) run.check = { verdict: "disagrees", message: cause.verification.message };
      // A later study comes first, and so does one that opened while a failed scene was opening again.
      if (turn !== this.openings || (this.showing?.turn ?? 0) === turn) return void run.close();
      this.close();
      this.showing = { opening, turn, run, scene };
      return undefined;
    } catch (error) {
      run?.close();
      if (turn !== this.openings) return undefined;
      const absence = await gpuFailure(error, gpu.device);
      return absence ? this.openOn(opening, { absence }, turn, error) : faultOf(error);
    }
  }
}

/** What to tell the visitor, if the error is the GPU's and the CPU should take over. */
async function gpuFailure(error: unknown, device?: GPUDevice): Promise<string | undefined> {
  if (!device) return undefined;
  // Calls fail a moment before the loss of their device is announced.
  if (!(error instanceof StudyError)) await Promise.race([device.lost, new Promise((done) => setTimeout(done, 50))]);
  const { absence } = await findGpu();
  if (error instanceof StudyError) return undefined;
  return absence ?? (error instanceof DeviceError ? `The GPU failed (${error.message.replace(/\.$/, "")})` : undefined);
}

function thinned(series: Series): Series {
  const stride = Math.ceil(series.x.length / MOST_POINTS);
  const length = Math.ceil(series.x.length / stride);
  const [x, y] = [series.x, series.y].map((all) =>
    stride > 1 ? Float64Array.from({ length }, (_, i) => all[i * stride]) : all,
  );
  return { ...series, x, y };
}

function faultOf(error: unknown): Fault {
  if (error instanceof StudyError) return { reason: error.reason, place: error.place };
  return { reason: error instanceof Error ? error.message : String(error), place: {} };
}
