// The tables that a batch of members gives.
import type { Columns, Events, Outcome, Saved } from "../../driver/outcome.js";
import { STATUSES } from "../../driver/status.js";
import { claimName, type Rows, type TableColumn } from "./table.js";

export function numberColumns(columns: Columns): TableColumn[] {
  return Object.entries(columns).map(([name, values]) => ({ name, values }));
}

/** The index of each row's member, where every member has `each` rows. */
export function memberColumn(first: number, members: number, each = 1): TableColumn {
  const values = new Float64Array(members * each);
  for (let row = 0; row < values.length; row++) values[row] = first + Math.floor(row / each);
  return { name: "member", values, whole: true };
}

/** The user's columns after our own. Ours keep their names, so a state called `steps` becomes `steps_`. */
function framed(before: Rows, named: Rows): Rows {
  const taken = new Set(before.map(({ name }) => name));
  return [...before, ...renamed(named, taken)];
}

function renamed(columns: Rows, taken: Set<string>): Rows {
  // Names that clash with nothing are handed out first, so that no other column can take them.
  const kept = columns.map(({ name }) => !taken.has(name) && taken.add(name));
  return columns.map((column, i) => (kept[i] ? column : { ...column, name: claimName(column.name, taken) }));
}

export function memberRows(first: number, part: Outcome): Rows {
  const taken = new Set(["member", "t", "status", "steps"]);
  const inputs = numberColumns(part.inputs).map(({ name, values }) => ({
    name: Object.hasOwn(part.final, name) ? `${name}_0` : name,
    values,
  }));
  const results = [...numberColumns(part.final), ...numberColumns(part.observed)];
  const named = renamed([...results, ...inputs], taken);
  return [
    memberColumn(first, part.status.length),
    ...named.slice(results.length),
    { name: "t", values: part.t },
    ...named.slice(0, results.length),
    { name: "status", values: part.status, labels: STATUSES },
    { name: "steps", values: part.steps, whole: true },
  ];
}

export function savedRows(first: number, part: Outcome): Rows {
  const { count, t, states } = part.saved as Saved;
  return framed([memberColumn(first, part.status.length, count), { name: "t", values: t }], numberColumns(states));
}

export function eventRows(_: number, part: Outcome): Rows {
  const { member, event, names, t, states } = part.events as Events;
  const own = [
    { name: "member", values: member, whole: true },
    { name: "event", values: event, labels: names },
    { name: "t", values: t },
  ];
  return framed(own, numberColumns(states));
}
