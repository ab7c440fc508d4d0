// A system of bodies in three dimensions, seen from any side.
import { StudyError, type Columns, type Outcome } from "liouville";
import type { FrameRequest, Picture, Point, Range, Series } from "../protocol.js";
import { equalScales, extent, valueAt } from "../scale.js";
import { drawDots, layered } from "../stage/dots.js";
import { Player } from "../stage/player.js";
import type { Run } from "../stage/run.js";
import type { Scene, Table } from "../stage/scene.js";

const SECONDS = 40;
/** Dense parts glow, by a coarse picture under the stars that has this many cells along its shorter side. */
const GLOW_CELLS = 85;
const CHECKED_STEPS = 32;
const COMPONENTS = ["x", "y", "z", "vx", "vy", "vz"] as const;

type Stars = Columns<(typeof COMPONENTS)[number]>;

export async function openCluster(run: Run): Promise<Scene> {
  if (run.study.model.bodies === undefined)
    throw new StudyError("this scene draws bodies. Give, for example, bodies = { plummer = 2048 }.", { path: "model" });
  run.fitted();
  if (run.plan.members > 1) run.notes.add("The scene shows the first member.");
  const player = new Player(run, await run.start(run.thinned(1)), SECONDS);
  await player.tally();
  const { time, step } = run.plan;
  const checked = Math.min(player.span, step ? CHECKED_STEPS * step : player.span / 100);
  run.verify({ ...run.thinned(1), time: [time[0], time[0] + Math.sign(time[1] - time[0]) * checked], save: undefined });
  return new Cluster(player, await player.live.read());
}

/** A small system has its bodies among its states, six to each. */
function starsOf({ bodies, final }: Outcome): Stars {
  const states = Object.values(final);
  const column = (at: number): Float64Array =>
    Float64Array.from({ length: states.length / 6 }, (_, body) => states[6 * body + at][0]);
  return bodies?.final ?? (Object.fromEntries(COMPONENTS.map((name, at) => [name, column(at)])) as Stars);
}

const speedsOf = ({ vx, vy, vz }: Stars): Float64Array => vx.map((_, i) => Math.hypot(vx[i], vy[i], vz[i]));

/** From space to the screen: a turn about z, and then a tilt. */
function projection([yaw, pitch]: Point): (x: number, y: number, z: number) => Point {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return (x, y, z) => [x * cos - y * sin, (x * sin + y * cos) * Math.sin(pitch) + z * Math.cos(pitch)];
}

class Cluster implements Scene {
  private readonly reach: number;
  private readonly speeds: Range;

  constructor(
    private readonly player: Player,
    private outcome: Outcome,
  ) {
    const stars = starsOf(outcome);
    const distances = stars.x.map((x, i) => Math.hypot(x, stars.y[i], stars.z[i]));
    this.reach = 1.05 * extent(distances, 0.15)[1];
    this.speeds = [0, 1.3 * extent(speedsOf(stars), 0.01)[1]];
  }

  get unfinished(): boolean {
    return !this.player.live.finished;
  }

  async advance(milliseconds: number): Promise<void> {
    await this.player.advance(milliseconds);
    this.outcome = await this.player.live.read();
  }

  async tune(values: Readonly<Record<string, number>>): Promise<void> {
    if (!this.unfinished) throw new Error("the run is over");
    await this.player.tune(values);
  }

  async draw({ view, sizes: [size], dark, pixelRatio }: FrameRequest): Promise<Picture> {
    const { reach } = this;
    const stars = starsOf(this.outcome);
    const project = projection(view.turn ?? [0, 0]);
    const places = Array.from(stars.x, (x, i) => project(x, stars.y[i], stars.z[i]));
    const ranges = equalScales(view.xRange ?? [-reach, reach], view.yRange ?? [-reach, reach], size);
    const [x, y] = ["across the view", "up the view"].map((way, i) => ({ label: `distance ${way}`, range: ranges[i] }));
    const color = { label: "speed", range: this.speeds, ramp: "dots" } as const;
    const radius = Math.max(1, Math.min(5 * pixelRatio, 0.9 + Math.sqrt((size[0] * size[1]) / places.length) / 17));
    const [xs, ys] = [0, 1].map((i) => places.map((place) => place[i]));
    const style = { size, x, y, color, dark, radius, exposure: 0.5 };
    const speeds = speedsOf(stars);
    const coarse = size.map((pixels) => Math.ceil((GLOW_CELLS * pixels) / Math.min(...size))) as unknown as Point;
    const glow = drawDots({ ...style, size: coarse, radius: 4, exposure: 10 + places.length / 80 }, xs, ys, speeds);
    const bitmap = layered(size, [glow, dark ? 0.55 : 0.3], [drawDots(style, xs, ys, speeds), 1]);

    const arm = 0.07 * (y.range[1] - y.range[0]);
    const corner = [x.range[0] + 1.5 * arm, valueAt(y, 0.105)];
    const triad = [project(arm, 0, 0), project(0, arm, 0), project(0, 0, arm)].map(([dx, dy], i): Series => ({
      x: [corner[0], corner[0] + dx],
      y: [corner[1], corner[1] + dy],
      color: i,
      width: 2,
      label: "xyz"[i],
    }));
    const title = `${places.length.toLocaleString("en")} bodies at ${this.player.clock}`;
    return { panels: [{ title, x, y, color, series: triad, image: { bitmap, x: x.range, y: y.range } }], choices: [] };
  }

  async table(): Promise<Table> {
    const stars = starsOf(this.outcome);
    return [["t", stars.x.map(() => this.outcome.t[0])], ...COMPONENTS.map((name) => [name, stars[name]] as const)];
  }
}
