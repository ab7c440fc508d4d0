// Every member as a dot in phase space. The cloud grows for as long as the device keeps up with it.
import { StudyError, type StateBuffer } from "liouville";
import type { Choice, Dimension, FrameRequest, Picture, Range } from "../protocol.js";
import { extent, padded } from "../scale.js";
import { coverOf, DENSITY_SPAN, drawDots, type DotStyle } from "../stage/dots.js";
import { GpuDots } from "../stage/gpu-dots.js";
import { Player } from "../stage/player.js";
import type { Run } from "../stage/run.js";
import { awhile, choose, memberTable, type Scene, type Table } from "../stage/scene.js";

const SECONDS = 40;
const FIRST_MEMBERS = 2 ** 14;
const FRAME_MILLISECONDS = 25;
/** Firefox can take 100 ms to say that a GPU has finished, however little it had to do. */
const SLOWEST_FRAME = 150;
/** A cloud of a new size that takes longer than this to catch up begins at the start instead. */
const CATCH_UP_MILLISECONDS = 2000;
/** Frames that are timed before the cloud grows or stays. */
const TRIAL_FRAMES = 6;
/** Not a name, so no state can have it. */
const DENSITY = "(density)";

const SIZES = new Map([
  ["auto", undefined],
  ...[1e4, 1e5, 1e6].map((size) => [size.toLocaleString("en"), size] as const),
]);

export async function openCloud(run: Run): Promise<Scene> {
  if (run.plan.states.length === 0)
    throw new StudyError("this scene draws states. Large systems of bodies go in the star cluster.", { path: "model" });
  run.fitted();
  const cloud = new Cloud(run, await play(run, FIRST_MEMBERS));
  await cloud.survey();
  return cloud;
}

async function play(run: Run, members: number): Promise<Player> {
  const player = new Player(run, await run.start(run.thinned(Math.min(members, run.capacity))), SECONDS);
  await player.tally();
  return player;
}

class Cloud implements Scene {
  private allowed = FIRST_MEMBERS;
  private chosenSize?: number;
  private tuned: Record<string, number> = {};
  /** The cost of frames at this size. Absent once the size is settled. */
  private trials?: number[] = [];
  /** The cost of a frame at the size before. */
  private smallerCost?: number;
  private advanceCost = 0;
  private drawn?: Promise<void>;
  /** Where the members go, and the part of that which is shown, which glides after it. */
  private readonly reach = new Map<string, Range>();
  private readonly shown = new Map<string, Range>();
  private surveying = new AbortController();

  constructor(
    private readonly run: Run,
    private player: Player,
  ) {}

  get unfinished(): boolean {
    return this.player.span > 0;
  }

  /** Finds where the members go from a few of them, and has the CPU check the GPU. */
  async survey(): Promise<void> {
    const { run, reach } = this;
    run.verify();
    this.surveying.abort();
    const { signal } = (this.surveying = new AbortController());
    const count = Math.max(2, Math.min(200, Math.floor(2000 / run.plan.states.length)));
    const found = run.solveOnCpu({ ...run.thinned(Math.min(48, run.capacity)), save: { count } }, signal).then(
      ({ saved }) => {
        for (const [name, values] of Object.entries(saved?.states ?? {}))
          reach.set(name, padded(extent(values, 0.002), 0.09));
      },
      (error: unknown) => signal.aborted || (run.failure = error),
    );
    if (reach.size > 0) return;
    await awhile(found, 500);
    if (reach.size > 0) return;
    const starts = await this.player.live.readStates(run.plan.states);
    for (const name of run.plan.states) if (!reach.has(name)) reach.set(name, padded(extent(starts[name]), 0.25));
  }

  async advance(milliseconds: number): Promise<void> {
    if (this.player.live.finished) await this.restart(0);
    else await this.adaptSize();
    const started = performance.now();
    // A slow frame that took more steps to catch up would be slower still.
    await this.player.advance(Math.min(milliseconds, SLOWEST_FRAME), !this.run.device);
    this.advanceCost = performance.now() - started;
  }

  async tune(values: Readonly<Record<string, number>>): Promise<void> {
    this.tuned = { ...this.tuned, ...values };
    await this.player.tune(values);
    await this.survey();
  }

  async draw({ view, sizes: [size], dark, pixelRatio, paused }: FrameRequest): Promise<Picture> {
    const members = choose(view, "members", [...SIZES.keys()]);
    await this.setSize(SIZES.get(members.value));
    const started = performance.now();
    const { live } = this.player;
    const { states } = live.plan;
    const choices = [
      choose(view, "x", states),
      choose(view, "y", states, 2),
      choose(view, "color", [DENSITY, ...states]),
      members,
    ];
    const [x, y] = [this.dimension(choices[0], paused, view.xRange), this.dimension(choices[1], paused, view.yRange)];
    const pixels = size[0] * size[1];
    const radius = Math.max(1, Math.min(3 * pixelRatio, 0.32 * Math.sqrt(pixels / live.count)));
    const cover = coverOf(radius);
    const exposure = Math.max(0.6, (0.6 * cover * live.count) / pixels);
    const density = (exposure * pixels) / (cover * live.count);
    const byDensity = choices[2].value === DENSITY;
    const color: DotStyle["color"] = byDensity
      ? {
          label: "density, relative to an even spread",
          range: [density, density * DENSITY_SPAN],
          log: true,
          ramp: "density",
        }
      : { ...this.dimension(choices[2], paused), ramp: "dots" };
    const names = choices.slice(0, byDensity ? 2 : 3).map(({ value }) => value);
    const bitmap = await this.paint({ size, x, y, color, dark, radius, exposure }, names);
    if (!paused) this.trials?.push(this.advanceCost + performance.now() - started);
    const title = `${live.count.toLocaleString("en")} members at ${this.player.clock}`;
    return { panels: [{ title, x, y, color, image: { bitmap, x: x.range, y: y.range } }], choices };
  }

  async table(): Promise<Table> {
    return memberTable(await this.player.live.read());
  }

  close(): void {
    this.surveying.abort();
  }

  private async paint(style: DotStyle, names: readonly string[]): Promise<ImageBitmap> {
    const { live } = this.player;
    const [x, y, color] = names.map((name) => live.stateBuffer(name));
    if (!x) {
      const columns = await live.readStates(names);
      return drawDots(style, columns[names[0]], columns[names[1]], names.length > 2 ? columns[names[2]] : undefined);
    }
    const bitmap = GpuDots.on(x.device).draw(style, live.count, x, y as StateBuffer, color);
    // The GPU may be a frame behind and no more, unless the frame is being timed.
    const before = this.drawn;
    this.drawn = x.device.queue.onSubmittedWorkDone().catch(() => {});
    await (this.trials ? this.drawn : before);
    return bitmap;
  }

  private dimension({ value: label }: Choice, paused: boolean, zoomed?: Range): Dimension {
    const goal = this.reach.get(label) as Range;
    const [low, high] = (!paused && this.shown.get(label)) || goal;
    const range = [low + 0.1 * (goal[0] - low), high + 0.1 * (goal[1] - high)] as const;
    this.shown.set(label, range);
    return { label, range: zoomed ?? range };
  }

  /** With no size, the cloud adapts to the device. */
  private async setSize(size?: number): Promise<void> {
    if (size === this.chosenSize) return;
    [this.chosenSize, this.allowed, this.smallerCost] = [size, size ?? FIRST_MEMBERS, undefined];
    await this.restart();
    this.trials = size ? undefined : [];
  }

  private async adaptSize(): Promise<void> {
    const { trials, run } = this;
    if (!trials || trials.length < TRIAL_FRAMES) return;
    const cost = Math.min(...trials);
    // Much of a frame's cost is the same at any size, so only what the last growth added is judged.
    const added = this.smallerCost === undefined ? 0 : cost - this.smallerCost;
    const isFull = this.allowed >= Math.min(run.capacity, run.plan.members);
    const grows = !isFull && 4 * added < FRAME_MILLISECONDS && cost < SLOWEST_FRAME;
    this.trials = undefined;
    if (!grows && added < FRAME_MILLISECONDS) return;
    [this.allowed, this.smallerCost] = [this.allowed * (grows ? 4 : 1 / 4), cost];
    await this.restart();
    if (grows) this.trials = [];
  }

  private async restart(elapsed = Math.abs(this.player.live.time - this.run.plan.time[0])): Promise<void> {
    const { tuned } = this;
    const next = await play(this.run, this.allowed);
    const patience = AbortSignal.timeout(CATCH_UP_MILLISECONDS);
    try {
      await next.live.advance(elapsed, { signal: elapsed > 0 ? patience : undefined });
    } catch (error) {
      next.live.dispose();
      if (error !== patience.reason) throw error;
      return this.restart(0);
    }
    await next.tally();
    this.player.live.dispose();
    this.player = next;
    // A slider may have moved meanwhile.
    if (this.tuned !== tuned) await next.tune(this.tuned);
  }
}
