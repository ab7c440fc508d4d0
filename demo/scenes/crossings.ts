// Recorded events as dots: a Poincaré section or, against a scanned parameter, a bifurcation diagram.
import { StudyError, type Events, type Outcome } from "liouville";
import type { Choice, Dimension, FrameRequest, Picture, Range } from "../protocol.js";
import { extent, padded } from "../scale.js";
import { coverOf, DENSITY_SPAN, drawDots, type DotStyle } from "../stage/dots.js";
import { Player } from "../stage/player.js";
import type { GridAxis, Run } from "../stage/run.js";
import { choose, type Scene, type Table } from "../stage/scene.js";

const SECONDS = 6;
const DENSITY = "(density)";

export async function openCrossings(run: Run): Promise<Scene> {
  const player = new Player(run, await run.start(run.fitted()), SECONDS);
  const outcome = await player.live.read();
  if (!outcome.events || run.plan.states.length === 0) {
    const reason = 'this scene draws recorded events. Add one, such as [events.section] with when = "x".';
    throw new StudyError(reason, { path: "events" });
  }
  await player.tally();
  run.verify();
  return new Crossings(run, player, await run.gridAxes(), outcome);
}

class Crossings implements Scene {
  constructor(
    private readonly run: Run,
    private readonly player: Player,
    private readonly axes: readonly GridAxis[],
    private outcome: Outcome,
  ) {}

  get unfinished(): boolean {
    return !this.player.live.finished;
  }

  async advance(milliseconds: number): Promise<void> {
    // There is nothing to watch during a transient.
    await this.player.advance(this.events.t.length > 0 ? milliseconds : Infinity);
    this.outcome = await this.player.live.read();
    if (this.events.dropped > 0)
      this.run.notes.add("Some members had more events than maxEvents, and those are not drawn.");
  }

  async draw({ view, sizes: [size], dark }: FrameRequest): Promise<Picture> {
    const columns = this.columns();
    const names = [...columns.keys()];
    const choices = [choose(view, "x", names), choose(view, "y", names, 1), choose(view, "color", [DENSITY, ...names])];
    const [xs, ys, values] = choices.map(({ value }) => columns.get(value)) as Float64Array[];
    const dimension = ({ value: label }: Choice, zoomed?: Range, padding = 0.04): Dimension =>
      this.axes.find((axis) => axis.label === label) ?? {
        label,
        range: zoomed ?? padded(extent(columns.get(label) as Float64Array), padding),
      };
    const [x, y] = [dimension(choices[0], view.xRange), dimension(choices[1], view.yRange)];
    const pixels = size[0] * size[1];
    const radius = Math.max(1, Math.sqrt(pixels) / 800);
    const exposure = Math.max(0.55, (0.7 * coverOf(radius) * xs.length) / pixels);
    const sparse = exposure / coverOf(radius);
    const color: DotStyle["color"] = values
      ? { ...dimension(choices[2], undefined, 0), ramp: "orbits" }
      : { label: "events on a pixel", range: [sparse, sparse * DENSITY_SPAN], log: true, ramp: "density" };
    const bitmap = drawDots({ size, x, y, color, dark, radius, exposure }, xs, ys, values);
    const [events, members] = [xs.length, this.player.live.count].map((count) => count.toLocaleString("en"));
    const title = `${events} crossings of ${members} orbits by ${this.player.clock}`;
    return { panels: [{ title, x, y, color, image: { bitmap, x: x.range, y: y.range } }], choices };
  }

  async table(): Promise<Table> {
    const { member, event, names, t } = this.events;
    return [["member", member], ["event", Array.from(event, (i) => names[i])], ["t", t], ...this.columns()];
  }

  private get events(): Events {
    return this.outcome.events as Events;
  }

  /** What can be said of each event: the states there, and what sets its member apart. */
  private columns(): Map<string, Float64Array> {
    const { member, states } = this.events;
    const inputs = Object.entries(this.outcome.inputs).map(
      ([name, values]) =>
        [Object.hasOwn(states, name) ? `initial ${name}` : name, member.map((m) => values[m])] as const,
    );
    return new Map([...Object.entries(states), ...inputs]);
  }
}
