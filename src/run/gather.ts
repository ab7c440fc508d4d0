// Joins the batches of a run into one result in memory.
import type { Columns, Events, Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { formatCount, RunError, StudyError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { StatisticsSink } from "../statistics/sink.js";
import type { Sink } from "./result.js";

export class Gatherer implements Sink {
  private whole?: Outcome;
  private readonly tallies = new StatisticsSink();
  private events: Events[] = [];
  private eventValues = 0;
  private readonly size: number;

  constructor({ ensemble, model, observables, saves, statistics }: Problem) {
    this.size = ensemble.size;
    const columns = ensemble.varied.length + observables.flatMap((observable) => observable.columns).length + 1;
    const values =
      this.size *
      (columns +
        (model.states.length + 1 + (model.bodies?.compact ? 6 * model.bodies.names.length : 0)) *
          (1 + (saves && statistics?.keepSaved !== false ? saves.count : 0)));
    if (values <= LIMITS.resultValues) return;
    const sizes = `${formatCount(values)} numbers for ${formatCount(this.size)} members; the limit in memory is ${formatCount(LIMITS.resultValues)}`;
    throw new StudyError(
      `the result would hold ${sizes}. Use fewer members or saves, or "liouville run --out", which streams.`,
    );
  }

  get outcome(): Outcome {
    const { tally: _, ...whole } = this.whole as Outcome;
    const { statistics } = this.tallies;
    return {
      ...whole,
      ...(this.events.length > 0 && { events: joinEvents(this.events) }),
      ...(statistics && { statistics }),
    };
  }

  begin(): void {
    this.whole = undefined;
    [this.events, this.eventValues] = [[], 0];
    this.tallies.begin();
  }

  write(first: number, part: Outcome): void {
    const { size, whole } = this;
    this.tallies.write(first, part);
    if (part.events) this.keepEvents(part.events);
    if (part.status.length === size) return void (this.whole = part);
    const join = (into: Float64Array | undefined, values: Float64Array, width = 1): Float64Array => {
      const column = into ?? new Float64Array(size * width);
      column.set(values, first * width);
      return column;
    };
    const joinAll = <All extends Columns>(into: All | undefined, columns: All, width = 1): All =>
      Object.fromEntries(
        Object.entries(columns).map(([name, values]) => [name, join(into?.[name], values, width)]),
      ) as All;
    const status = whole?.status ?? new Uint8Array(size);
    status.set(part.status, first);
    const { saved, bodies } = part;
    this.whole = {
      inputs: joinAll(whole?.inputs, part.inputs),
      t: join(whole?.t, part.t),
      final: joinAll(whole?.final, part.final),
      observed: joinAll(whole?.observed, part.observed),
      status,
      steps: join(whole?.steps, part.steps),
      stableShare: part.stableShare && join(whole?.stableShare, part.stableShare),
      saved: saved && {
        count: saved.count,
        t: join(whole?.saved?.t, saved.t, saved.count),
        states: joinAll(whole?.saved?.states, saved.states, saved.count),
      },
      bodies: bodies && {
        names: bodies.names,
        final: joinAll(whole?.bodies?.final, bodies.final, bodies.names.length),
        saved: saved && bodies.saved && joinAll(whole?.bodies?.saved, bodies.saved, saved.count * bodies.names.length),
      },
    };
  }

  private keepEvents(events: Events): void {
    this.events.push(events);
    this.eventValues += events.t.length * (Object.keys(events.states).length + 2);
    if (this.eventValues <= LIMITS.resultValues) return;
    const size = `the recorded events pass the limit in memory of ${formatCount(LIMITS.resultValues)} numbers`;
    throw new RunError(`${size}. Lower maxEvents, use action = "count", or "liouville run --events", which streams.`);
  }
}

function joinEvents(parts: readonly Events[]): Events {
  const [{ names, states }] = parts;
  const length = parts.reduce((total, { t }) => total + t.length, 0);
  const fill = <T extends Float64Array | Uint16Array>(whole: T, pick: (part: Events) => T): T => {
    parts.reduce((offset, part) => (whole.set(pick(part), offset), offset + part.t.length), 0);
    return whole;
  };
  const join = (pick: (part: Events) => Float64Array): Float64Array =>
    fill<Float64Array>(new Float64Array(length), pick);
  return {
    names,
    member: join(({ member }) => member),
    event: fill<Uint16Array>(new Uint16Array(length), ({ event }) => event),
    t: join(({ t }) => t),
    states: Object.fromEntries(Object.keys(states).map((name) => [name, join((part) => part.states[name])])),
    dropped: parts.reduce((total, { dropped }) => total + dropped, 0),
  };
}
