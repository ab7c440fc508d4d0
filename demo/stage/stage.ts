// Runs one scene at a time. It lives in a worker, so no study can hold up the page.
import { transfer } from "comlink";
import { benchmark, DeviceError, listMethods, parseStudy, StudyError, VerificationError } from "liouville";
import type { BenchmarkReport, BenchmarkRun, MethodInfo } from "liouville";
import Papa from "papaparse";
import type { Fault, Frame, FrameRequest, Opening, SceneKind } from "../protocol.js";
import { openCloud } from "../scenes/cloud.js";
import { openCluster } from "../scenes/cluster.js";
import { openCrossings } from "../scenes/crossings.js";
import { openDesigner } from "../scenes/designer.js";
import { openMap } from "../scenes/map.js";
import { openRace } from "../scenes/race.js";
import { findGpu, type Gpu } from "./gpu.js";
import { Run } from "./run.js";
import type { OpenScene, Scene } from "./scene.js";

const SCENES: Record<SceneKind, OpenScene> = {
  cloud: openCloud,
  crossings: openCrossings,
  map: openMap,
  cluster: openCluster,
  race: openRace,
  designer: openDesigner,
};
/** After a longer gap than this, a scene moves on no further. */
const LONGEST_FRAME = 100;
const CSV_ROWS = 10_000;

interface Showing {
  opening: Opening;
  readonly run: Run;
  readonly scene: Scene;
}

export class Stage {
  private showing?: Showing;
  private openings = 0;
  private lastFrame = 0;
  private benchmarking = new AbortController();

  methods(): MethodInfo[] {
    return listMethods();
  }

  /** Answers at once, unless a study keeps this thread busy. */
  ping(): void {}

  /** The scene that is showing goes on if the new one has a fault. */
  async open(opening: Opening): Promise<Fault | undefined> {
    if (await this.tune(opening)) return undefined;
    return this.openOn(opening, await findGpu());
  }

  close(): void {
    this.showing?.scene.close?.();
    this.showing?.run.close();
    this.showing = undefined;
  }

  /** Nothing where no scene is showing, or another has taken its place. */
  async frame(request: FrameRequest): Promise<Frame | Fault | undefined> {
    const { showing } = this;
    if (!showing) return undefined;
    const { run, scene } = showing;
    const milliseconds = Math.min(LONGEST_FRAME, performance.now() - this.lastFrame);
    this.lastFrame = performance.now();
    try {
      const { absence } = await findGpu();
      if (run.device && absence) throw new DeviceError(absence);
      if (run.failure) throw run.failure;
      if (scene.unfinished && !request.paused) await scene.advance(milliseconds);
      const picture = await scene.draw(request);
      const moving = (scene.unfinished && !request.paused) || (scene.pending ?? false) || run.failure !== undefined;
      const frame = { ...picture, report: run.report, parameters: run.plan.parameters, moving };
      return transfer(
        frame,
        picture.panels.flatMap(({ image }) => image?.bitmap ?? []),
      );
    } catch (error) {
      if (this.showing !== showing) return undefined;
      this.close();
      const absence = await gpuFailure(error, run.device);
      if (!absence) return faultOf(error);
      return (await this.openOn(showing.opening, { absence }, error)) ?? this.frame(request);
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

  private async tune(opening: Opening): Promise<boolean> {
    const { showing } = this;
    if (!opening.tuned || !showing?.scene.tune) return false;
    try {
      await showing.scene.tune(opening.tuned);
      showing.opening = { ...opening, tuned: undefined };
      return true;
    } catch {
      // Opening the study afresh either works, or finds the fault again.
      return false;
    }
  }

  /** `cause` is what the GPU did wrong, where that is why the scene opens again. */
  private async openOn(opening: Opening, gpu: Gpu, cause?: unknown): Promise<Fault | undefined> {
    const turn = ++this.openings;
    let run: Run | undefined;
    try {
      const study = parseStudy(opening.text);
      // The cloud is drawn where it is computed, so it gains from a GPU however small it is.
      const wantsGpu = opening.kind === "cloud" && (study.backend ?? "auto") === "auto" && study.precision !== "f64";
      run = await Run.compile(wantsGpu ? { ...study, backend: "gpu" } : study, gpu);
      const scene = await SCENES[opening.kind](run);
      if (cause instanceof VerificationError) run.check = { verdict: "disagrees", message: cause.verification.message };
      if (turn !== this.openings) return void run.close();
      this.close();
      this.showing = { opening, run, scene };
      return undefined;
    } catch (error) {
      run?.close();
      if (turn !== this.openings) return undefined;
      const absence = await gpuFailure(error, gpu.device);
      return absence ? this.openOn(opening, { absence }, error) : faultOf(error);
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

function faultOf(error: unknown): Fault {
  if (error instanceof StudyError) return { reason: error.reason, place: error.place };
  return { reason: error instanceof Error ? error.message : String(error), place: {} };
}
