// What a scene is, and the pieces that several share.
import { STATUSES, type Outcome, type Tally } from "liouville";
import type { Choice, FrameRequest, Numbers, Picture, View } from "../protocol.js";
import type { Run } from "./run.js";

export type Table = readonly (readonly [name: string, cells: Numbers | readonly string[]])[];

export interface Scene {
  /** Whether there is work left that a pause holds up. */
  readonly unfinished: boolean;
  /** Whether a later picture will differ even in a pause. */
  readonly pending?: boolean;
  /** Works for a moment. `milliseconds` is the time since the last frame. */
  advance(milliseconds: number): Promise<void>;
  draw(request: FrameRequest): Promise<Picture>;
  /** The numbers behind the picture. */
  table(): Promise<Table>;
  /** Changes parameters in flight. Rejects where the scene has to start again instead. */
  tune?(values: Readonly<Record<string, number>>): Promise<void>;
  close?(): void;
}

export type OpenScene = (run: Run) => Promise<Scene>;

/** The visitor's choice where the study has it, and otherwise the option at `preferred`. */
export function choose(view: View, key: Choice["key"], options: readonly string[], preferred = 0): Choice {
  const label = { x: "Across", y: "Up", color: "Colour", members: "Members" }[key];
  const value = options.find((option) => option === view[key]) ?? options[Math.min(preferred, options.length - 1)];
  return { key, label, options, value };
}

/** The columns of `liouville run --out`, less the members' numbers. */
export function memberTable({ inputs, t, final, observed, status, steps, stableShare }: Outcome): Table {
  return [
    ...Object.entries(inputs).map(([name, cells]) => [Object.hasOwn(final, name) ? `${name}_0` : name, cells] as const),
    ["t", t],
    ...Object.entries(final),
    ...Object.entries({ ...(stableShare && { stable_share: stableShare }), ...observed }),
    ["status", Array.from(status, (code) => STATUSES[code])],
    ["steps", steps],
  ];
}

export function addStatuses(some: Tally["statuses"], more: Tally["statuses"]): Tally["statuses"] {
  const sums = STATUSES.map((status) => [status, (some[status] ?? 0) + (more[status] ?? 0)] as const);
  return Object.fromEntries(sums.filter(([, count]) => count > 0));
}

export function joinTables(tables: readonly Table[]): Table {
  return (tables[0] ?? []).map(([name], i) => [
    name,
    tables.flatMap((table) => Array.from(table[i][1] as ArrayLike<string>)),
  ]);
}

/** Waits for work, but not for so long that the picture would seem stuck. */
export async function awhile(work: Promise<unknown> | undefined, milliseconds = 100): Promise<void> {
  await Promise.race([work, new Promise((resolve) => setTimeout(resolve, milliseconds))]);
}
