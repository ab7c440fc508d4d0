// The kernel language as data: what the builder makes and the printers read.
// Code is written for one member. WGSL runs it as an invocation, Wasm in SIMD lanes under masks.
import type { Precision } from "./precision.js";

/** An `index` is a 32-bit integer that all lanes share; reals and masks differ by lane. */
export type Type = "real" | "mask" | "index";

export type Op =
  // Leaves, which printers write out at each use.
  | "constant"
  | "input"
  | "fuel"
  | "counter"
  // Reals.
  | "add"
  | "sub"
  | "mul"
  | "div"
  | "neg"
  | "abs"
  | "sqrt"
  | "floor"
  | "round"
  | "min"
  | "max"
  | "select"
  | "pin"
  | "head"
  | "pow2"
  | "exponent"
  | "toReal"
  | "get"
  // Masks.
  | "lt"
  | "le"
  | "eq"
  | "finite"
  | "isNaN"
  | "and"
  | "or"
  | "not"
  // Indices.
  | "iadd"
  | "isub"
  | "imul"
  | "least";

export interface Node {
  readonly id: number;
  readonly type: Type;
  readonly op: Op;
  readonly args: readonly Node[];
  /** The value of a `constant`. */
  readonly constant?: number;
  /** What `get` and `input` read. */
  store?: Store;
  /** In df64: the precision of f32 will do. */
  rough?: boolean;
}

/**
 * Where an array of reals lives.
 * - `local`: for one call of the kernel.
 * - `field`: kept for each member between calls. The host may read and write it.
 * - `table`: like a field, but large and seldom touched, so it stays in memory. It starts as NaN.
 * - `shared`: read-only, and the same for all members.
 */
export type Home = "local" | "field" | "table" | "shared";

export interface Store {
  readonly id: number;
  readonly home: Home;
  readonly length: number;
  /** The host's key for it. Never printed. */
  readonly name: string;
  /** The number of masks around its declaration. Writes from deeper must spare inactive lanes. */
  readonly depth: number;
  /** The content of a shared array that is known when the kernel is built. */
  readonly values?: readonly number[];
  /** Dropped from the layout when nothing reads it. */
  readonly optional?: boolean;
  /** Not rolled back by `attempt`. */
  readonly cache?: boolean;
  /** A local that the invocations of a member's team all see. */
  readonly exchanged?: boolean;
}

export type Statement =
  | { readonly kind: "let"; readonly node: Node }
  | { readonly kind: "set"; store: Store; readonly index: Node; readonly value: Node }
  | { readonly kind: "if"; readonly mask: Node; body: Statement[] }
  /** `head` computes `mask`. The `main` loop may pause early, so that a finished lane can take another member. */
  | { readonly kind: "while"; head: Statement[]; readonly mask: Node; body: Statement[]; readonly main: boolean }
  /** Each turn of a `concurrent` loop falls to another invocation of the member's team. */
  | {
      readonly kind: "for";
      readonly counter: Node;
      readonly from: Node;
      readonly to: Node;
      body: Statement[];
      readonly concurrent: boolean;
    };

export interface Slot {
  readonly row: number;
  readonly length: number;
}

/** Where the host finds things. Member memory is one row for each number, one column for each member. */
export interface Layout {
  readonly precision: Precision;
  /** Fields, then tables. */
  readonly slots: ReadonlyMap<string, Slot>;
  readonly fieldRows: number;
  readonly rows: number;
  readonly sharedSlots: ReadonlyMap<string, Slot>;
  /** Shared memory, with its constant arrays filled in. */
  readonly sharedDefaults: Float64Array;
}

export interface Kernel {
  readonly layout: Layout;
  readonly body: readonly Statement[];
  readonly stores: readonly Store[];
  /** Whether each member needs a team of GPU invocations. */
  readonly concurrent: boolean;
  /** The first row of each field and table, and the offset of each shared array. */
  readonly offsets: ReadonlyMap<Store, number>;
  /** Stores that need addressable memory. Every element of the others can be a register. */
  readonly inMemory: ReadonlySet<Store>;
  /** Rows that the frames around the kernel read: above 0 while a member has work left, and its share done. */
  readonly busyRow: number;
  readonly progressRow: number;
}

export function isLeaf(node: Node): boolean {
  return node.op === "constant" || node.op === "input" || node.op === "fuel" || node.op === "counter";
}

/** The values that a statement reads itself, leaving out those of its nested statements. */
export function operands(statement: Statement): readonly Node[] {
  switch (statement.kind) {
    case "let":
      return statement.node.args;
    case "set":
      return [statement.index, statement.value];
    case "for":
      return [statement.from, statement.to];
    default:
      return [statement.mask];
  }
}

/** The store and the index that a statement reads or writes. */
export function accessOf(statement: Statement): [Store, Node] | [undefined, undefined] {
  if (statement.kind === "set") return [statement.store, statement.index];
  return statement.kind === "let" && statement.node.store
    ? [statement.node.store, statement.node.args[0]]
    : [undefined, undefined];
}

/** Visits the statements in program order, each before those nested in it. */
export function walk(block: readonly Statement[], visit: (statement: Statement) => void): void {
  for (const statement of block) {
    visit(statement);
    if ("head" in statement) walk(statement.head, visit);
    if ("body" in statement) walk(statement.body, visit);
  }
}
