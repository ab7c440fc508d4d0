// Builds a kernel: storage, control flow, and the placing of values.
import { finishKernel } from "./finish.js";
import { isLeaf, walk, type Home, type Kernel, type Op, type Statement, type Store, type Type } from "./ir.js";
import { FORMATS, type NumberFormat, type Precision } from "./precision.js";
import { Index, Mask, Real, type Emitter, type Operand, type Value } from "./values.js";

/** A read-only list of reals. */
export interface Vec {
  readonly length: number;
  at(index: Index | number): Real;
}

/** A list of reals that can be written. A `Real` index may differ by lane, and is slower. */
export interface RealArray extends Vec {
  at(index: Index | Real | number): Real;
  set(index: Index | Real | number, value: Operand): void;
  /** Copies a vector in, from `offset` on. */
  assign(source: Vec, offset?: Index | number): void;
}

export interface Variable {
  get(): Real;
  set(value: Operand): void;
}

interface Scope {
  readonly statements: Statement[];
  /** Its place in the stack of open blocks. */
  readonly level: number;
  isOpen: boolean;
  /** Values may leave a loop, but never a branch: that would run a rare path every time. */
  readonly isLoop: boolean;
  readonly depth: number;
}

/** Shaders compile far more slowly than WebAssembly, and one operation in df64 is some twenty in f32. */
const CHEAP_OPERATIONS = { df64: 150, f32: 2000, f64: 8000 };

/** Keeps building linear where one value has thousands of users. */
const MOST_SEARCHED = 256;

const CLASSES = { real: Real, mask: Mask, index: Index };

export class Builder implements Emitter {
  readonly format: NumberFormat;
  /** The most passes that this call may make through the main loop. */
  readonly fuel: Real;
  private readonly scopes: Scope[] = [{ statements: [], level: 0, isOpen: true, isLoop: false, depth: 0 }];
  private readonly inputs = new Map<string, Real>();
  private readonly known = {
    real: new Map<number, Value>(),
    mask: new Map<number, Value>(),
    index: new Map<number, Value>(),
  };
  private readonly stores: Store[] = [];
  private count = 0;
  private isRough = false;

  /** With `concurrent`, a team of GPU invocations runs each member. They do the same, except in `concurrently`. */
  constructor(
    readonly precision: Precision,
    readonly concurrent = false,
  ) {
    this.format = FORMATS[precision];
    this.fuel = new Index(this, this.count++, "fuel", []).toReal();
  }

  real(value: Operand): Real {
    return typeof value === "number" ? (this.constant("real", value) as Real) : value;
  }

  index(value: Index | number): Index {
    return typeof value === "number" ? (this.constant("index", value) as Index) : value;
  }

  mask(value: boolean): Mask {
    return this.constant("mask", Number(value)) as Mask;
  }

  /** Makes a value once, in the outermost loop that can hold it. */
  pure(type: "real", op: Op, ...args: Value[]): Real;
  pure(type: "mask", op: Op, ...args: Value[]): Mask;
  pure(type: "index", op: Op, ...args: Value[]): Index;
  pure(type: Type, op: Op, ...args: Value[]): Value {
    let [newest, needed] = [args[0], 0];
    for (const arg of args) {
      if (arg.id > newest.id) newest = arg;
      needed = Math.max(needed, this.levelOf(arg));
    }
    // The newest argument has few other users, so they are quick to search. Those of closed blocks go as they are met.
    const users = (newest.users ??= []);
    while (users.length > 0 && !users[users.length - 1].scope?.isOpen) users.pop();
    for (let i = users.length - 1; i >= Math.max(0, users.length - MOST_SEARCHED); i--) {
      const user = users[i];
      const same = user.op === op && user.args[0] === args[0] && user.args[1] === args[1] && user.args[2] === args[2];
      if (same && user.rough === this.isRough && user.scope?.isOpen) return user;
    }
    let level = this.scopes.length - 1;
    while (level > needed && this.scopes[level].isLoop) level--;
    const value = this.define(new CLASSES[type](this, this.count++, op, args), this.scopes[level]);
    value.rough = this.isRough;
    users.push(value);
    return value;
  }

  /** For norms and other estimates, which need few digits. In df64 they then cost as little as in f32. */
  roughly<T>(compute: () => T): T {
    const before = this.isRough;
    this.isRough = this.precision === "df64";
    const result = compute();
    this.isRough = before;
    return result;
  }

  /** The least of a whole number over the lanes that run together. Results must not depend on it. */
  least(value: Real): Index {
    return this.define(new Index(this, this.count++, "least", [value]), this.scope);
  }

  /** A number that the host provides, for each member or once for all. */
  input(name: string, varies: boolean): Real {
    let value = this.inputs.get(name);
    if (!value) {
      this.inputs.set(name, (value = new Real(this, this.count++, "input", [])));
      value.store = this.store(varies ? "field" : "shared", name, 1, { optional: true });
    }
    return value;
  }

  /** Keeps an input in the members' memory for the host, though the kernel does not read it. */
  retain({ store }: Real): void {
    Object.assign(store as Store, { optional: false });
  }

  variable(initial: Operand): Variable {
    const variable = single(this.array(1));
    variable.set(initial);
    return variable;
  }

  /** Scratch space. Write each element before reading it. */
  array(length: number, options: Pick<Partial<Store>, "cache"> = {}): RealArray {
    return this.access(this.store("local", "", length, options));
  }

  /** A variable that a member keeps from call to call. It starts at 0. */
  field(name: string, options: { cache?: boolean } = {}): Variable {
    return single(this.fields(name, 1, options));
  }

  fields(name: string, length: number, options: { cache?: boolean } = {}): RealArray {
    return this.access(this.store("field", name, length, options));
  }

  /** A large array that the host fills or reads: one for each member, or a read-only one for all. */
  table(name: string, length: number, varies = true): RealArray {
    return this.access(this.store(varies ? "table" : "shared", name, length));
  }

  constants(values: readonly number[]): Vec {
    const array = this.access(this.store("shared", "", values.length, { values, optional: true }));
    return this.withKnown(array, (i) => this.real(values[i]));
  }

  /** Computes and holds the elements: in registers when there are few, with a loop when there are many. */
  vector(length: number, element: (i: Index) => Operand): Vec {
    if (this.unrolls(length)) return this.list(Array.from({ length }, (_, i) => element(this.index(i))));
    const array = this.array(length);
    this.for(0, length, (i) => array.set(i, element(i)));
    return array;
  }

  list(elements: readonly Operand[]): Vec {
    const array = this.array(elements.length);
    elements.forEach((element, i) => array.set(i, element));
    return this.withKnown(array, (i) => this.real(elements[i]));
  }

  /** Whether a loop over this many states is written out. */
  unrolls(length: number): boolean {
    return length <= (this.precision === "df64" ? 6 : 32);
  }

  /** Whether this many operations may be written out rather than looped over. */
  isCheap(operations: number): boolean {
    return operations <= CHEAP_OPERATIONS[this.precision];
  }

  if(mask: Mask, body: () => void, otherwise?: () => void): void {
    if (mask.constant === 1) body();
    else if (mask.constant === undefined) this.emit({ kind: "if", mask, body: this.nested(false, 1, body) });
    if (otherwise) this.if(mask.not(), otherwise);
  }

  /** Each lane loops until its own condition fails. */
  while(condition: () => Mask, body: () => void, main = false): void {
    let mask!: Mask;
    const head = this.nested(true, 1, () => (mask = condition()));
    this.emit({ kind: "while", head, mask, body: this.nested(true, 1, body), main });
  }

  /** Counts from `from` up to but not including `to`. Short constant ranges are unrolled unless told otherwise. */
  for(from: Index | number, to: Index | number, body: (i: Index) => void, unroll?: boolean): void {
    const [first, end] = [this.index(from), this.index(to)];
    if (first.constant !== undefined && end.constant !== undefined) {
      if (end.constant - first.constant <= 1 || (unroll ?? this.unrolls(end.constant - first.constant))) {
        for (let i = first.constant; i < end.constant; i++) body(this.index(i));
        return;
      }
    }
    this.loop(first, end, body, false);
  }

  /**
   * Independent turns, each of which gives `width` numbers; the result holds them one turn after another.
   * In a concurrent kernel turn i falls to invocation i of the team, which alone sees what else the turn writes.
   */
  concurrently(turns: number, width: number, turn: (i: Index) => Vec | void, unroll?: boolean): RealArray {
    const results = this.access(this.store("local", "", turns * width, { exchanged: this.concurrent }));
    const body = (i: Index): void => {
      const values = turn(i);
      if (values) results.assign(values, i.mul(width));
    };
    if (this.concurrent) this.loop(this.index(0), this.index(turns), body, true);
    else this.for(0, turns, body, unroll);
    return results;
  }

  /** Folds over a range, as `for` would loop over it. */
  fold(count: Index | number, initial: Operand, next: (total: Real, i: Index) => Real, unroll?: boolean): Real {
    const known = this.index(count).constant;
    if (known !== undefined && (unroll ?? this.unrolls(known))) {
      let total = this.real(initial);
      for (let i = 0; i < known; i++) total = next(total, this.index(i));
      return total;
    }
    const total = this.variable(initial);
    this.for(0, count, (i) => total.set(next(total.get(), i)), false);
    return total.get();
  }

  /**
   * Runs `body` on copies of the variables that it writes, and keeps them only in the lanes that it returns.
   * Writes to the copies need no masks, so a tight loop inside runs at full speed. Tables and caches are not undone.
   */
  attempt(body: () => Mask): Mask {
    const { statements } = this.scope;
    const [firstStatement, firstStore] = [statements.length, this.stores.length];
    const keep = body();
    const tried = statements.splice(firstStatement);
    const copies = new Map<Store, Store>();
    walk(tried, (statement) => {
      if (statement.kind !== "set") return;
      const { store } = statement;
      const undone = !store.cache && (store.home === "field" || (store.home === "local" && store.id < firstStore));
      if (undone && !copies.has(store)) copies.set(store, this.store("local", "", store.length));
    });
    walk(tried, (statement) => {
      const user = statement.kind === "let" ? statement.node : statement.kind === "set" ? statement : undefined;
      if (user?.store) user.store = copies.get(user.store) ?? user.store;
    });
    for (const [store, copy] of copies) this.access(copy).assign(this.access(store));
    for (const statement of tried) statements.push(statement);
    this.if(keep, () => copies.forEach((copy, store) => this.access(store).assign(this.access(copy))));
    return keep;
  }

  /** Ends the kernel. `busy` says that the member has work left, and `progress` is its share done. */
  finish(busy: Mask, progress: Operand): Kernel {
    this.field("busy").set(busy.select(1, 0));
    this.field("progress").set(progress);
    return finishKernel(this.precision, this.scope.statements, this.stores);
  }

  private get scope(): Scope {
    return this.scopes[this.scopes.length - 1];
  }

  private levelOf(value: Value): number {
    if (isLeaf(value) && value.op !== "counter") return 0;
    if (!value.scope?.isOpen) throw new Error(`a kernel value (${value.op}) is used outside the block that made it`);
    return value.scope.level;
  }

  private emit(statement: Statement): void {
    this.scope.statements.push(statement);
  }

  private define<T extends Value>(value: T, scope: Scope): T {
    scope.statements.push({ kind: "let", node: value });
    value.scope = scope;
    return value;
  }

  private nested(isLoop: boolean, masks: number, body: () => void): Statement[] {
    const statements: Statement[] = [];
    this.scopes.push({ statements, level: this.scopes.length, isOpen: true, isLoop, depth: this.scope.depth + masks });
    body();
    (this.scopes.pop() as Scope).isOpen = false;
    return statements;
  }

  private loop(from: Index, to: Index, body: (i: Index) => void, concurrent: boolean): void {
    const counter = new Index(this, this.count++, "counter", []);
    const statements = this.nested(true, 0, () => {
      counter.scope = this.scope;
      body(counter);
    });
    this.emit({ kind: "for", counter, from, to, body: statements, concurrent });
  }

  private constant(type: Type, number: number): Value {
    let value = this.known[type].get(number);
    if (!value)
      this.known[type].set(number, (value = new CLASSES[type](this, this.count++, "constant", [], number + 0)));
    return value;
  }

  private store(home: Home, name: string, length: number, rest: Partial<Store> = {}): Store {
    // Two steppers of one kind may serve one kernel, so a repeated name is numbered.
    const repeated = name !== "" && !rest.optional && this.stores.some((other) => other.name === name);
    const id = this.stores.length;
    const depth = home === "local" ? this.scope.depth : 0;
    this.stores.push({ id, home, name: repeated ? this.freshName(name) : name, length, depth, ...rest });
    return this.stores[id];
  }

  private freshName(name: string): string {
    return `${name}#${this.stores.filter((other) => other.name.startsWith(`${name}#`)).length + 2}`;
  }

  private access(store: Store): RealArray {
    const position = (index: Index | Real | number): Value => {
      const known = typeof index === "number" ? index : index.constant;
      if (known === undefined) return index instanceof Real ? index.max(0).min(store.length - 1) : (index as Index);
      if (known < 0 || known >= store.length) throw new Error(`index ${known} is outside an array of ${store.length}`);
      return this.index(known);
    };
    const array: RealArray = {
      length: store.length,
      at: (index) => {
        const value = new Real(this, this.count++, "get", [position(index)]);
        value.store = store;
        return this.define(value, this.scope);
      },
      set: (index, operand) => {
        const value = this.real(operand);
        this.levelOf(value);
        this.emit({ kind: "set", store, index: position(index), value });
      },
      assign: (source, offset = 0) => this.for(0, source.length, (i) => array.set(i.add(offset), source.at(i))),
    };
    return array;
  }

  /** A view that skips the array where the index is a constant. */
  private withKnown(array: Vec, element: (i: number) => Real): Vec {
    return {
      length: array.length,
      at: (index) => {
        const known = this.index(index).constant;
        return known === undefined ? array.at(index) : element(known);
      },
    };
  }
}

function single(array: RealArray): Variable {
  return { get: () => array.at(0), set: (value) => array.set(0, value) };
}
