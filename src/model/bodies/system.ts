// What a model of bodies knows beyond its formulas.
import type { Expr } from "../../formula/graph.js";

export type KernelShape = "member" | "workgroup" | "tiled";

/** The bodies of a study, as it gives them. */
export interface Roster {
  readonly names: readonly string[];
  /** For each body, the position of the one that its orbital elements refer to. */
  readonly primaries: Int32Array;
  /** 1 for a body that is given by its elements. */
  readonly orbiting: Uint8Array;
  /** 1 for a body whose values differ by sample. */
  readonly drawn: Uint8Array;
  /** Seven numbers for each body: its mass, then its state or its elements. Do not change them. */
  given(sample: number, G: number): Float64Array;
}

/** The numbers that `Roster.given` has for each body. */
export const GIVEN = 7;

/** Formulas in parameters and in the symbols of `PAIR`. */
export interface PairLaw {
  /** The first body's acceleration, over the vector to the second. */
  readonly pull: Expr;
  /** The pair's energy, over the first body's mass. */
  readonly potential: Expr;
  readonly isGravity: boolean;
}

/** The square of a pair's distance, and its masses. No formula can spell these names. */
export const PAIR = { squared: " squared distance", masses: [" first mass", " second mass"] } as const;

/** Sums over the bodies, and extremes over the pairs. In a compact system each is a symbol: its name after a space. */
export const SUMS = ["kinetic", "potential", "Px", "Py", "Pz", "Lx", "Ly", "Lz"] as const;
export const EXTREMES = ["closest", "farthest"] as const;
export type Aggregate = (typeof SUMS)[number] | (typeof EXTREMES)[number];

export interface BodySystem extends Roster, Pick<Demands, "mentioned"> {
  /** 1 for a test particle: a body with no mass in any member. */
  readonly massless: Uint8Array;
  /** The bodies whose states and masses have names in the model, in the order of its states. */
  readonly named: readonly number[];
  /** Whether it has so many pairs that loops over them beat formulas. */
  readonly crowded: boolean;
  /** Whether it has no formulas at all, and runs in the kernels that give each body a lane. */
  readonly compact: boolean;
  readonly law: PairLaw;
}

/** What the rest of a study asks of its bodies. */
export interface Demands {
  readonly seed: number;
  readonly kernel: KernelShape | "auto";
  /** Every name that the study uses. */
  readonly mentioned: ReadonlySet<string>;
  /** Whether the ensemble or the table gives the name a value. */
  assigns(name: string): boolean;
  /** What only a kernel with a lane for each member can do, and what to do about it. */
  readonly needsFormulas?: { readonly what: string; readonly remedy: string; readonly path: string };
}
