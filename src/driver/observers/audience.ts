// All the observers of a kernel, each of which begins to watch at its own time.
import type { Expr } from "../../formula/graph.js";
import { mapColumns, type Column } from "../../kernel/block.js";
import type { Variable, Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import { copy } from "../../kernel/vector.js";
import { partOf, type StepView } from "../inside/view.js";
import type { KernelSystem } from "../system.js";
import type { Rescaling } from "../tangents/frame.js";
import type { Ending, Observable, Observer } from "./observer.js";
import { waitFor, waitInput } from "./wait.js";

/** In place of the wait, once it is over. */
const BEGUN = 3e38;

interface Delay {
  readonly name: string;
  readonly due: Variable;
  readonly observers: Observer[];
}

/** An observer with an `after` watches from the start like any other, and starts afresh when its time comes. */
export class Audience {
  private readonly observers = new Map<Observable, Observer>();
  private readonly delays = new Map<Expr, Delay>();

  constructor(private readonly system: KernelSystem) {
    for (const observable of system.problem.observables) {
      const observer = observable.observer?.(system);
      if (!observer) continue;
      this.observers.set(observable, observer);
      const { after, path } = observable;
      if (!after || !observer.start) continue;
      const name = `${path}.due`;
      const delay = this.delays.get(after) ?? { name, due: system.k.field(name), observers: [] };
      delay.observers.push(observer);
      this.delays.set(after, delay);
    }
  }

  start(t: Real, y: Vec): void {
    for (const observer of this.observers.values()) observer.start?.(t, y);
    for (const [after, { name, due }] of this.delays) {
      const wait = waitInput(this.system, `${name}.wait`, after);
      due.set(wait.gt(0).select(wait, BEGUN));
    }
  }

  step(view: StepView): void {
    const { k } = this.system;
    for (const observer of this.observers.values()) observer.step?.(view);
    for (const { due, observers } of this.delays.values()) {
      const wait = due.get().sub(view.elapsed);
      k.if(wait.le(view.h.abs()), () => {
        const share = wait.div(view.h.abs()).max(0).min(1);
        const rest = partOf(view, share, k.real(1), copy(k, view.dense()(share)), view.next);
        for (const observer of observers) {
          observer.start?.(rest.t, rest.y);
          observer.step?.(rest);
        }
        due.set(BEGUN);
      });
    }
  }

  jump(t: Real, before: Vec, after: Vec): void {
    for (const observer of this.observers.values()) observer.jump?.(t, before, after);
  }

  rescale(change: Rescaling): void {
    for (const observer of this.observers.values()) observer.rescale?.(change);
  }

  /** `ending.duration` is that of the whole run. A member that ended before an `after` has NaN. */
  read(ending: Ending): [name: string, values: Column][] {
    return [...this.observers].flatMap(([{ columns, after }, observer]) => {
      const delay = after && observer.start && this.delays.get(after);
      const since = mapColumns(
        [ending.duration, after ? waitFor(after, ending.members) : 0],
        (all, wait) => all - wait,
      );
      const begun = delay
        ? ending.block.read(delay.name).map((due) => Number(due > 0.99 * BEGUN))
        : mapColumns([since], (time) => Number(time >= 0));
      const duration = mapColumns([since], (time) => Math.max(0, time));
      return observer.read({ ...ending, duration }).map((values, i): [string, Column] => {
        // A member that fails at its start never sets its wait.
        const known = (value: number, seen: number, time: number): number => (seen || time === 0 ? value : NaN);
        return [columns[i], mapColumns([values, begun, since], known)];
      });
    });
  }
}
