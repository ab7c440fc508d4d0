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
  /** A CSV file (in Node) or a list. */
  readonly bodies?: string | readonly BodySpec[];
}

export interface BodySpec {
  readonly name: string;
  readonly mass: number;
  readonly x?: number;
  readonly y?: number;
  readonly z?: number;
  readonly vx?: number;
  readonly vy?: number;
  readonly vz?: number;
}
