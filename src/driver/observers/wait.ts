// `after`: the time at which an observable or an event begins to be watched.
import type { Expr } from "../../formula/graph.js";
import { mapColumns, type Column } from "../../kernel/block.js";
import type { Real } from "../../kernel/values.js";
import type { Members } from "../../study/members.js";
import type { KernelSystem } from "../system.js";

/** Longer than any run, and still a number in f32. */
const FOR_EVER = 1e38;

/** The length of time from each member's start to `after`. */
export function waitFor(after: Expr, members: Members): Column {
  return mapColumns([members.evaluate([after])[0], members.start, members.direction], (time, start, direction) =>
    Number.isNaN(time) ? FOR_EVER : Math.min(FOR_EVER, Math.max(0, (time - start) * direction)),
  );
}

export function waitInput(system: KernelSystem, name: string, after: Expr): Real {
  const { timingVaries, ensemble } = system.problem;
  return system.input(name, timingVaries || ensemble.varies(after), (members) => waitFor(after, members));
}
