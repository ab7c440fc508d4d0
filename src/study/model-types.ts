// A model as users write it.
import type { Formula, Named } from "./types.js";

export interface ModelSpec {
  readonly parameters?: Named<Formula>;
  readonly definitions?: Named<Formula>;
  /** First order: the rate of change of each state. */
  readonly equations?: Named<Formula>;
  /** Each coordinate, and the name of its velocity or momentum. */
  readonly coordinates?: Named<string>;
  readonly accelerations?: Named<Formula>;
  readonly hamiltonian?: Formula;
  /** Bodies from one source, or from several in turn. Text names a CSV file (in Node). */
  readonly bodies?: string | BodySpec | PlummerSpec | readonly (string | BodySpec | PlummerSpec)[];
  /** For bodies, in place of gravity: the energy of a pair, in `r`, `m1`, `m2` and parameters. */
  readonly pairPotential?: Formula;
}

/** A constant, or in a group of bodies values that are evenly spaced or drawn. */
export type BodyValue =
  | Formula
  | { readonly from: Formula; readonly to: Formula }
  | { readonly uniform: readonly Formula[] }
  | { readonly normal: readonly Formula[] };

/** A body, by its position and velocity or by its orbital elements. What is left out is 0. Angles are in radians. */
export interface BodySpec extends Partial<
  Readonly<Record<"x" | "y" | "z" | "vx" | "vy" | "vz" | "a" | "e" | "inc" | "Omega" | "omega" | "M", BodyValue>>
> {
  readonly name: string;
  /** 0 makes a test particle. */
  readonly mass: BodyValue;
  /** Makes a group of this many, whose names end in 1, 2, ... */
  readonly count?: number;
  /** The body that the elements refer to: the first, unless given. */
  readonly primary?: string;
}

/** A Plummer sphere of equal masses, with the position and velocity of its centre. */
export interface PlummerSpec extends Partial<Readonly<Record<"x" | "y" | "z" | "vx" | "vy" | "vz", Formula>>> {
  /** The number of bodies. */
  readonly plummer: number;
  readonly name?: string;
  /** Of the whole sphere. */
  readonly mass?: Formula;
  /** The scale radius. */
  readonly radius?: Formula;
}
