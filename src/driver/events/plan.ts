// A study's events, parsed and checked.
import { didYouMean, formatCount, quote, StudyError } from "../../errors.js";
import { symbolsOf, type Expr } from "../../formula/graph.js";
import { parseFormula } from "../../formula/parse.js";
import { LIMITS } from "../../limits.js";
import type { Model } from "../../model/model.js";
import type { CheckedStudy } from "../../study/schema.js";
import type { AfterReader } from "../observers/observer.js";
import { STAMP_LENGTH } from "../clock.js";

/** A record is the rule's position, a time stamp, and the state. */
export const RECORD_HEAD = 1 + STAMP_LENGTH;
const MOST_EVENTS = 256;
const DEFAULT_CAPACITIES: readonly [members: number, records: number][] = [
  [100, 10_000],
  [10_000, 1000],
  [100_000, 250],
];
const SIGNS = { up: 1, down: -1, both: 0 };

export interface EventRule {
  readonly name: string;
  readonly path: string;
  readonly columns: readonly [count: string, first: string];
  readonly when: Expr;
  /** The sign that `when` takes on firing, or 0 for either. */
  readonly direction: number;
  readonly action: "record" | "count" | "stop";
  /** The new value of each state that jumps. */
  readonly set: ReadonlyMap<string, Expr>;
  readonly after?: Expr;
}

export interface EventPlan {
  readonly rules: readonly EventRule[];
  /** The most records of one member: 0 if every event only counts, and the result then has no `events`. */
  readonly capacity: number;
}

/** Whether the trajectory cannot simply go on past the event. */
export function cutsStep({ action, set }: EventRule): boolean {
  return action === "stop" || set.size > 0;
}

export function planEvents(
  study: CheckedStudy,
  model: Model,
  members: number,
  readAfter: AfterReader,
): EventPlan | undefined {
  if (study.events.size === 0) return undefined;
  if (study.events.size > MOST_EVENTS)
    throw new StudyError(`there are ${study.events.size} events; the limit is ${MOST_EVENTS}.`, { path: "events" });
  const rules = [...study.events].map(([name, spec]): EventRule => {
    const path = `events.${name}`;
    return {
      name,
      path,
      columns: [`${name}_count`, `${name}_first`],
      when: readCondition(spec.when, `${path}.when`, model),
      direction: SIGNS[spec.direction],
      action: spec.action,
      set: new Map([...spec.set].map(([state, value]) => [state, readJump(state, value, `${path}.set`, model)])),
      after: spec.after === undefined ? undefined : readAfter(spec.after, `${path}.after`),
    };
  });
  return { rules, capacity: capacityOf(rules, study.maxEvents, members, model.states.length) };
}

function readCondition(formula: string | number, path: string, model: Model): Expr {
  const when = parseFormula(formula, path, model);
  if (["lt", "le", "eq", "ne"].includes(when.op)) {
    const reason = 'a comparison is 0 or 1, and never crosses zero. For "x > 1", write "x - 1" with direction = "up".';
    throw new StudyError(reason, { path });
  }
  const [base, other] = when.args;
  const isSquare = (when.op === "pow" && (other.value ?? NaN) % 2 === 0) || (when.op === "mul" && base === other);
  if (isSquare || ["abs", "sqrt", "hypot", "mod"].includes(when.op)) {
    const remedy =
      when.op === "mod"
        ? 'For every multiple of p, write "sin(pi*t/p)".'
        : "Subtract a threshold, or use what is inside.";
    throw new StudyError(`this can touch zero, but never crosses it. ${remedy}`, { path });
  }
  const used = symbolsOf([when]);
  if ([...used].some((name) => !model.parameters.includes(name))) return when;
  throw new StudyError("this never changes, so it cannot cross zero. Use a state or t.", { path });
}

function readJump(state: string, formula: string | number, path: string, model: Model): Expr {
  if (model.states.includes(state)) return parseFormula(formula, `${path}.${state}`, model);
  const hint = model.parameters.includes(state)
    ? " To switch a parameter, make it a state whose rate is 0."
    : didYouMean(state, model.states);
  throw new StudyError(`only a state can jump, and ${quote(state)} is not one.${hint}`, { path });
}

function capacityOf(rules: readonly EventRule[], asked: number | undefined, members: number, states: number): number {
  if (!rules.some(({ action }) => action === "record")) return rules.some(({ action }) => action === "stop") ? 1 : 0;
  const most = Math.floor(LIMITS.savedValues / (RECORD_HEAD + states));
  // Every member's room is set aside and moved about, used or not, so a large ensemble gets less of it.
  if (asked === undefined) return Math.min(most, DEFAULT_CAPACITIES.find(([upTo]) => members <= upTo)?.[1] ?? 100);
  if (asked <= most) return asked;
  const reason = `a member with ${states} states has room for ${formatCount(most)} events, not ${formatCount(asked)}.`;
  throw new StudyError(reason, { path: "maxEvents" });
}

/** What to tell the user when a run has dropped so many records. */
export function eventWarnings(plan: EventPlan | undefined, dropped: number): string[] {
  if (!plan || dropped === 0) return [];
  const cause = `${formatCount(dropped)} events were not recorded, since a member keeps only its first ${formatCount(plan.capacity)}`;
  return [`${cause}. They did fire, and the counts include them. Raise maxEvents, or use action = "count".`];
}
