// What a backend does for compact systems. The host decides every step; a mover only tries them.
import type { Numbers } from "../kernel/block.js";
import type { Turn } from "./plan.js";

/** So many steps of the signed length h. */
export interface Order {
  readonly h: number;
  readonly steps: number;
  /** The member's values of the plan's constants. */
  readonly constants: readonly number[];
}

/** A member's rows before and after one turn. */
export interface Window {
  readonly turn: Turn;
  readonly order: Order;
  readonly before: Numbers;
  readonly after: Numbers;
}

/** Wants to see the first turns of an attempt, for some of the members at work. */
export interface Witness {
  readonly members: readonly number[];
  readonly turns: number;
  see(window: Window): Promise<void>;
}

/** Where one number of each body lies in a GPU's memory. */
export interface BodyBuffer {
  readonly buffer: GPUBuffer;
  readonly offset: number;
  readonly stride: number;
  readonly count: number;
}

/** Each member has a state, and a trial that starts as a copy of it. */
export interface Mover {
  /** Makes trials. Gives each member's measurements in turn: of every step, or of the last, as the plan says. */
  attempt(turns: readonly Turn[], orders: readonly (Order | undefined)[], witness?: Witness): Promise<Float64Array[]>;
  /** Makes these members' trials their states. */
  commit(members: readonly number[]): void;
  /** The rows as they are at the time of the call. Do not change them. */
  read(which: "state" | "trial", members: readonly number[]): Promise<Numbers[]>;
  /** A row of the first member's state. */
  locate?(row: number): BodyBuffer;
  /** An attempt that is under way then fails. */
  dispose(): void;
}

export interface MoverFactory {
  /** The most members of a batch, and the most steps of an attempt. */
  readonly batchSize: number;
  mostSteps(members: number): number;
  /** Takes each member's rows, in the backend's number format. */
  load(states: Numbers[]): Promise<Mover>;
}

/** How many steps' measurements a batch may keep at once. */
export function measurementRoom(members: number, readings: number): number {
  return Math.max(1, Math.min(4096, Math.floor(2 ** 20 / (members * readings))));
}
