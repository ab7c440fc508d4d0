// The study's method beside the classical Runge-Kutta method at the same step: their orbits, and their energy errors.
import { StudyError, type Outcome, type Saved } from "liouville";
import type { FrameRequest, Picture, Range, Series } from "../protocol.js";
import { equalScales, extent, padded } from "../scale.js";
import { Player } from "../stage/player.js";
import type { Run } from "../stage/run.js";
import { addStatuses, choose, joinTables, type Scene, type Table } from "../stage/scene.js";

const SECONDS = 20;
const RIVAL = "rk4";

interface Racer {
  readonly player: Player;
  /** The error so far, at each frame. */
  readonly history: { readonly t: number[]; readonly error: number[] };
  outcome: Outcome;
}

export async function openRace(run: Run): Promise<Scene> {
  const { study, plan } = run;
  const [name] = Object.entries(study.observe ?? {}).find(([, spec]) => "drift" in spec) ?? [];
  if (name === undefined)
    throw new StudyError('the race needs an error to watch, such as error = { drift = "energy" }.', {
      path: "observe",
    });
  if (!plan.step) throw new StudyError("the race needs a step and no tolerance.", { path: "step" });
  if (!study.save || plan.states.length === 0)
    throw new StudyError("the race draws saved states. Add save = { count = 4000 }.", { path: "save" });
  run.fitted();
  if (plan.members > 1) run.notes.add("The race shows the first member.");
  const racers: Racer[] = [];
  for (const method of [study.method, RIVAL]) {
    const player = new Player(run, await run.start({ ...run.thinned(1), method }), SECONDS);
    racers.push({ player, history: { t: [], error: [] }, outcome: await player.live.read() });
  }
  run.verify();
  return new Race(run, racers, name);
}

class Race implements Scene {
  constructor(
    private readonly run: Run,
    private readonly racers: readonly Racer[],
    private readonly observable: string,
  ) {}

  get unfinished(): boolean {
    return !this.racers[0].player.live.finished;
  }

  async advance(milliseconds: number): Promise<void> {
    const [first, second] = this.racers.map(({ player }) => player);
    await first.advance(milliseconds);
    await second.live.advance(first.live.finished ? Infinity : Math.abs(first.live.time - second.live.time));
    const tallies = await Promise.all([first, second].map(({ live }) => live.tally()));
    this.run.statuses = addStatuses(tallies[0].statuses, tallies[1].statuses);
    for (const racer of this.racers) {
      racer.outcome = await racer.player.live.read();
      racer.history.t.push(racer.outcome.t[0]);
      racer.history.error.push(racer.outcome.observed[this.observable][0]);
    }
  }

  async draw({ view, sizes }: FrameRequest): Promise<Picture> {
    const { states, time } = this.run.plan;
    const choices = [choose(view, "x", states), choose(view, "y", states, 1)];
    const [across, up] = choices.map(({ value }) => value);
    const [orbits, heads, errors]: Series[][] = [[], [], []];
    this.racers.forEach(({ player, outcome, history }, color) => {
      const { count, states: saved } = outcome.saved as Saved;
      const [x, y] = [across, up].map((name) => saved[name].slice(0, count));
      orbits.unshift({ x, y, color, width: color === 0 ? 1 : 0.6, opacity: color === 0 ? 0.9 : 0.55 });
      heads.push({ x: [outcome.final[across][0]], y: [outcome.final[up][0]], color, mark: "dot" });
      errors.push({ x: history.t, y: history.error, color, width: 2, label: player.live.plan.method });
    });
    // The study's own orbit sets the scale, since the other may fly off.
    const own = orbits[orbits.length - 1];
    const [xRange, yRange] = equalScales(padded(extent(own.x), 0.1), padded(extent(own.y), 0.1), sizes[0]);
    const exponents = extent(errors.flatMap(({ y }) => Array.from(y, Math.log10)));
    const decades: Range = [10 ** Math.floor(exponents[0] - 0.3), 10 ** Math.ceil(exponents[1] + 0.3)];
    return {
      choices,
      panels: [
        {
          title: `The orbits at ${this.racers[0].player.clock}`,
          x: { label: across, range: view.xRange ?? xRange },
          y: { label: up, range: view.yRange ?? yRange },
          series: [...orbits, ...heads],
        },
        {
          title: "The largest error so far",
          x: { label: "t", range: extent(time) },
          y: { label: `relative drift of ${this.watched}`, range: decades, log: true },
          series: errors,
        },
      ],
    };
  }

  async table(): Promise<Table> {
    return joinTables(
      this.racers.map(({ player, history: { t, error } }) => [
        ["method", t.map(() => player.live.plan.method)],
        ["t", t],
        [this.observable, error],
      ]),
    );
  }

  private get watched(): string {
    return String((this.run.study.observe?.[this.observable] as { drift: string } | undefined)?.drift);
  }
}
