// Prints a kernel as WebAssembly SIMD. Each value is `groups` vectors, whose instructions are interleaved to hide latency.
// Control flow runs while any lane needs it, and a mask keeps writes from the other lanes.
import { accessOf, isLeaf, operands, walk, type Kernel, type Node, type Statement, type Store } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import { DUMP, MemoryMap, type Frame } from "./memory.js";
import { Bytes, encodeModule, I32, i32, op, SHAPES, V128, v128, type Code, type Shape } from "./wasm.js";

/** The parameters of `advance`: the fuel, and whether to return as soon as a lane has finished. */
const [FUEL, YIELDS] = [0, 1];

export interface PrintedWasm {
  readonly binary: Uint8Array<ArrayBuffer>;
  readonly frame: Frame;
}

export function printWasm(kernel: Kernel, groups: number): PrintedWasm {
  return new Printer(kernel, groups).print();
}

class Printer {
  private readonly shape: Shape;
  private readonly memory: MemoryMap;
  private readonly groups: number[];
  private readonly code = new Bytes();
  private readonly entry = new Bytes();
  private readonly preloads = new Map<number, Code>();
  private readonly numbers = new Map<number, Code>();
  private readonly locals: number[] = [];
  private readonly spare = new Map<number, number[]>([
    [I32, []],
    [V128, []],
  ]);
  /** One local for a value that all lanes share, else one for each group. */
  private readonly values = new Map<Node, number[]>();
  private readonly registers = new Map<Store, Map<number, number[]>>();
  /** The active lanes, at each depth of masks. */
  private readonly masks: number[][] = [];

  constructor(
    private readonly kernel: Kernel,
    groups: number,
  ) {
    this.shape = SHAPES[kernel.layout.precision === "f32" ? "f32" : "f64"];
    this.memory = new MemoryMap(kernel, this.shape, groups);
    this.groups = Array.from({ length: groups }, (_, g) => g);
  }

  print(): PrintedWasm {
    const { kernel, memory } = this;
    const written = new Set<Store>();
    const held = new Set<Store>();
    walk(kernel.body, (statement) => {
      const [store] = accessOf(statement);
      if (store?.home !== "field" || kernel.inMemory.has(store)) return;
      held.add(store);
      if (statement.kind === "set") written.add(store);
    });
    const eachVector = (stores: Set<Store>, visit: (local: number, address: number) => void): void =>
      stores.forEach((store) => {
        for (let i = 0; i < store.length; i++) {
          this.register(store, i).forEach((local, g) =>
            visit(local, memory.addressOf(store) + 16 * (i * this.groups.length + g)),
          );
        }
      });

    this.masks.push(this.compute((g) => this.emit(i32.const(0), v128.load(memory.frame.occupied + 16 * g))));
    eachVector(held, (local, address) => this.emit(i32.const(0), v128.load(address), op.set(local)));
    this.block(kernel.body);
    eachVector(written, (local, address) => this.emit(i32.const(0), op.get(local), v128.store(address)));
    const { frame, pool } = memory.finish();
    return { binary: encodeModule(this.locals, this.entry.append(this.code.view), pool, memory.poolAddress), frame };
  }

  private emit(...codes: Code[]): void {
    for (let i = 0; i < codes.length; i++) this.code.append(codes[i]);
  }

  private local(type: number, fresh = false): number {
    return (fresh ? undefined : this.spare.get(type)?.pop()) ?? this.locals.push(type) + 1;
  }

  private compute(push: (g: number) => void, groups = this.groups, type = V128): number[] {
    return groups.map((g) => {
      push(g);
      const local = this.local(type);
      this.emit(op.set(local));
      return local;
    });
  }

  private register(store: Store, index: number): number[] {
    const elements = this.registers.get(store) ?? new Map<number, number[]>();
    const locals = elements.get(index) ?? this.groups.map(() => this.local(V128, true));
    this.registers.set(store, elements.set(index, locals));
    return locals;
  }

  private get mask(): number[] {
    return this.masks[this.masks.length - 1];
  }

  /** `kept` is still needed after the block. */
  private block(statements: readonly Statement[], kept?: Node): void {
    // Locals are used again after a value's last use, since a function may have only 50,000.
    const lastUse = new Map<Node, number>();
    let position = -1;
    const use = (node: Node): unknown => lastUse.has(node) && lastUse.set(node, position);
    walk(statements, (inner) => {
      const isOwn = inner === statements[position + 1];
      if (isOwn) position++;
      operands(inner).forEach(use);
      if (isOwn && inner.kind === "let" && inner.node !== kept) lastUse.set(inner.node, position);
    });
    const ending = new Array<Node[] | undefined>(statements.length);
    lastUse.forEach((last, node) => (ending[last] ??= []).push(node));
    const release = (node: Node): unknown =>
      this.spare.get(node.type === "index" ? I32 : V128)?.push(...(this.values.get(node) as number[]));
    statements.forEach((statement, i) => {
      this.statement(statement);
      ending[i]?.forEach(release);
    });
  }

  private statement(statement: Statement): void {
    switch (statement.kind) {
      case "let":
        return this.define(statement.node);
      case "set":
        return this.groups.forEach((g) => this.write(statement.store, statement.index, statement.value, g));
      case "if": {
        const mask = this.compute((g) => this.emit(this.operand(statement.mask, g), op.get(this.mask[g]), v128.and));
        this.emit(this.merged(mask, v128.or), v128.anyTrue, op.if);
        this.masked(mask, () => this.block(statement.body));
        return this.emit(op.end);
      }
      case "while":
        return this.whileLoop(statement);
      case "for": {
        const [counter] = this.compute(() => this.emit(this.operand(statement.from)), [0], I32);
        this.values.set(statement.counter, [counter]);
        // Tested at the bottom: V8 keeps invariant values out of a loop only if its body is sure to run.
        const goesOn = [...op.get(counter), ...this.operand(statement.to), ...i32.ltS];
        this.emit(goesOn, op.if, op.loop);
        this.block(statement.body);
        this.anchor(statement.body);
        return this.emit(op.get(counter), i32.const(1), i32.add, op.set(counter), goesOn, op.brIf(0), op.end, op.end);
      }
    }
  }

  /**
   * V8 orders instructions by itself, and would finish one group before it starts the next. Chaining a loop's results
   * together, by stores that nothing reads, makes it interleave them.
   */
  private anchor(body: readonly Statement[]): void {
    const [read, written, carried] = [new Set<number[]>(), new Set<number[]>(), new Set<number[]>()];
    for (const statement of body) {
      const [store, index] = accessOf(statement);
      if (!store || this.kernel.inMemory.has(store)) continue;
      const locals = this.register(store, index.constant as number);
      if (statement.kind === "set" && read.has(locals)) carried.add(locals);
      if (statement.kind === "set") written.add(locals);
      else if (!written.has(locals)) read.add(locals);
    }
    for (const g of this.groups.length > 1 ? this.groups : []) {
      for (const locals of carried) this.emit(i32.const(0), op.get(locals[g]), v128.store(DUMP));
    }
  }

  private whileLoop({ head, mask: condition, body, main }: Statement & { kind: "while" }): void {
    const mask = this.compute((g) => this.emit(op.get(this.mask[g])));
    this.emit(op.block, op.loop);
    this.masked(mask, () => {
      this.block(head, condition);
      mask.forEach((local, g) => this.emit(op.get(local), this.operand(condition, g), v128.and, op.set(local)));
      this.emit(this.merged(mask, v128.or), v128.anyTrue, i32.eqz, op.brIf(1));
      if (main) this.emit(this.merged(mask, v128.and), v128.allTrue, i32.eqz, op.get(YIELDS), i32.and, op.brIf(1));
      this.block(body);
    });
    this.emit(op.br(0), op.end, op.end);
  }

  private masked(mask: number[], body: () => void): void {
    this.masks.push(mask);
    body();
    this.masks.pop();
    this.spare.get(V128)?.push(...mask);
  }

  private merged(locals: readonly number[], join: Code): Code {
    return locals.flatMap((local, g) => [...op.get(local), ...(g > 0 ? join : [])]);
  }

  /** Loaded once, on entry. A load inside a loop would pin V8's order of instructions, and cause spills. */
  private preloaded(address: number, load = this.shape.loadSplat): Code {
    let code = this.preloads.get(address);
    if (!code) {
      const local = this.local(V128, true);
      this.entry.append(i32.const(0)).append(load(address)).append(op.set(local));
      this.preloads.set(address, (code = op.get(local)));
    }
    return code;
  }

  private number(value: number): Code {
    let code = this.numbers.get(value);
    if (!code) this.numbers.set(value, (code = this.preloaded(this.memory.number(value))));
    return code;
  }

  private operand(node: Node, g = 0): Code {
    if (node.op === "fuel") return op.get(FUEL);
    if (node.op === "constant") {
      const value = node.constant as number;
      if (node.type === "index") return i32.const(value);
      return node.type === "real" ? this.number(value) : this.preloaded(this.memory.bits(BigInt(-value)));
    }
    if (node.op === "input") {
      const address = this.memory.addressOf(node.store as Store);
      return node.store?.home === "shared" ? this.preloaded(address) : this.preloaded(address + 16 * g, v128.load);
    }
    const locals = this.values.get(node) as number[];
    return op.get(locals[g] ?? locals[0]);
  }

  private isShared(node: Node): boolean {
    return isLeaf(node) ? node.store?.home !== "field" : this.values.get(node)?.length === 1;
  }

  private define(node: Node): void {
    const shared =
      node.type === "index" ||
      (node.args.every((arg) => this.isShared(arg)) && (node.store?.home ?? "shared") === "shared");
    // A gather skips inactive lanes, so it differs by group even where its index does not.
    const groups = shared && !(node.store && node.args[0].type === "real") ? [0] : this.groups;
    this.values.set(
      node,
      this.compute((g) => this.expression(node, g), groups, node.type === "index" ? I32 : V128),
    );
  }

  private expression(node: Node, g: number): void {
    const { shape } = this;
    if (node.op === "get") return this.read(node.store as Store, node.args[0], g);
    const { args } = node;
    const a = this.operand(args[0], g);
    const b = args[1] && this.operand(args[1], g);
    const bias = FORMATS[this.kernel.layout.precision].maxExponent;
    // Added to a small integer, this leaves it in the low bits.
    const magic = 2 ** shape.significandBits;
    switch (node.op) {
      case "add":
      case "sub":
      case "mul":
      case "div":
      case "min":
      case "max":
      case "lt":
      case "le":
      case "eq":
        return this.emit(a, b, shape[node.op]);
      case "neg":
      case "abs":
      case "sqrt":
      case "floor":
      case "round":
        return this.emit(a, shape[node.op]);
      case "and":
      case "or":
        return this.emit(a, b, v128[node.op]);
      case "not":
        return this.emit(a, v128.not);
      case "select":
        // On x86 a selection is three instructions.
        if (args[2].constant === 0) return this.emit(b, a, v128.and);
        if (args[1].constant === 0) return this.emit(this.operand(args[2], g), a, v128.andNot);
        return this.emit(b, this.operand(args[2], g), a, v128.bitselect);
      case "pin":
        return this.emit(a);
      case "finite":
        return this.emit(a, shape.abs, this.number(Infinity), shape.lt);
      case "isNaN":
        return this.emit(a, a, shape.ne);
      case "head":
        return this.emit(a, this.preloaded(this.memory.bits(-1n << (shape.bytes === 4 ? 12n : 27n))), v128.and);
      case "pow2":
        return this.emit(a, this.number(magic + bias), shape.add, i32.const(shape.significandBits), shape.shiftLeft);
      case "exponent":
        this.emit(a, shape.abs, i32.const(shape.significandBits), shape.shiftRight, this.number(magic), v128.or);
        return this.emit(this.number(magic + bias), shape.sub);
      case "toReal":
        return this.emit(a, shape.fromInteger, shape.splat);
      case "iadd":
        return this.emit(a, b, i32.add);
      case "isub":
        return this.emit(a, b, i32.sub);
      case "imul":
        return this.emit(a, b, i32.mul);
      case "least":
        return this.least(node.args[0]);
    }
  }

  private least(value: Node): void {
    const { shape } = this;
    const [least] = this.compute(() => {
      for (const g of this.groups) {
        this.emit(
          this.operand(value, g),
          this.number(2 ** 30),
          op.get(this.mask[g]),
          v128.bitselect,
          g > 0 ? shape.min : [],
        );
      }
    }, [0]);
    for (let lane = 0; lane < shape.lanes; lane++)
      this.emit(op.get(least), shape.extract(lane), lane > 0 ? shape.scalarMin : []);
    this.emit(shape.toInteger);
  }

  private read(store: Store, index: Node, g: number): void {
    if (!this.kernel.inMemory.has(store)) return this.emit(op.get(this.register(store, index.constant as number)[g]));
    if (store.home !== "table" && index.type === "index") {
      const [base, offset] = this.vectorAddress(store, index, g);
      return this.emit(base, store.home === "shared" ? this.shape.loadSplat(offset) : v128.load(offset));
    }
    const lanes = Array.from({ length: this.shape.lanes }, (_, lane) => lane);
    this.emit(...lanes.map((lane) => this.laneAddress(store, index, g, lane)), this.number(0));
    this.emit(...lanes.toReversed().map(this.shape.loadLane));
  }

  private write(store: Store, index: Node, value: Node, g: number): void {
    if (store.home === "table" || index.type === "real") {
      for (let lane = 0; lane < this.shape.lanes; lane++) {
        this.emit(this.laneAddress(store, index, g, lane), this.operand(value, g), this.shape.storeLane(lane));
      }
      return;
    }
    const [base, offset] = this.kernel.inMemory.has(store) ? this.vectorAddress(store, index, g) : [];
    this.emit(base ?? [], this.operand(value, g));
    if (this.masks.length - 1 > store.depth) {
      this.read(store, index, g);
      this.emit(op.get(this.mask[g]), v128.bitselect);
    }
    this.emit(base ? v128.store(offset as number) : op.set(this.register(store, index.constant as number)[g]));
  }

  private stride(store: Store): number {
    return store.home === "shared" ? this.shape.bytes : 16 * this.groups.length;
  }

  private vectorAddress(store: Store, index: Node, g: number): [base: Code, offset: number] {
    const offset = this.memory.addressOf(store) + (store.home === "shared" ? 0 : 16 * g);
    if (index.constant !== undefined) return [i32.const(0), offset + index.constant * this.stride(store)];
    return [[...this.operand(index), ...i32.const(this.stride(store)), ...i32.mul], offset];
  }

  private laneAddress(store: Store, index: Node, g: number, lane: number): Code {
    const { shape, memory } = this;
    const parts = [this.operand(index, g), ...(index.type === "real" ? [shape.extract(lane), shape.toInteger] : [])];
    if (store.home === "table") {
      parts.push(
        i32.const(this.kernel.offsets.get(store) as number),
        i32.add,
        i32.const(0),
        i32.load(memory.frame.rowBytes),
        i32.mul,
      );
      parts.push(i32.const(0), i32.load(memory.frame.columns + 4 * (g * shape.lanes + lane)), i32.add);
    } else {
      const within = store.home === "shared" ? 0 : 16 * g + lane * shape.bytes;
      parts.push(i32.const(this.stride(store)), i32.mul, i32.const(memory.addressOf(store) + within), i32.add);
    }
    parts.push(i32.const(DUMP), op.get(this.mask[g]), v128.extractWord((lane * shape.bytes) / 4), op.select);
    return parts.flat();
  }
}
