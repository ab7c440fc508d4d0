// Prints a kernel as a WGSL compute shader. Names are numbered, so no text of a user's reaches it.
import frame from "../../shaders/frame.wgsl?raw";
import memberPerInvocation from "../../shaders/member-per-invocation.wgsl?raw";
import { walk, type Kernel, type Node, type Statement, type Store } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import { dialectOf, type Dialect, type ExactArithmetic } from "./dialect.js";

export const WORKGROUP_SIZE = 64;
/** WebGPU promises 8 KiB of variables to a function. Arrays past this go to a scratch buffer. */
const ARRAY_BYTES = 6144;

export interface PrintedShader {
  readonly code: string;
  /** Numbers of scratch space that each member needs. */
  readonly scratchRows: number;
  readonly membersPerWorkgroup: number;
}

export function printWgsl(kernel: Kernel, exact: ExactArithmetic): PrintedShader {
  return new Printer(kernel, exact).print();
}

/** For a kernel that gives each member one invocation. */
export class Printer {
  protected readonly dialect: Dialect;
  protected readonly lines: string[] = [];
  protected readonly scratchOffsets = new Map<Store, number>();
  protected scratchRows = 0;
  /** The declaration of each variable, by its name. */
  protected readonly declarations = new Map<string, string>();
  private readonly privateArrays = new Set<Store>();
  private indent = "";

  constructor(
    protected readonly kernel: Kernel,
    exact: ExactArithmetic,
  ) {
    this.dialect = dialectOf(kernel.layout.precision, exact);
  }

  print(): PrintedShader {
    this.placeArrays([...this.kernel.inMemory].filter(({ home }) => home === "local"));
    this.nested("fn advance(member: u32) {", () => {
      this.block(this.kernel.body);
      this.storeRegisters();
    });
    const code = this.assemble({ WORKGROUP_SIZE }, memberPerInvocation);
    return { code, scratchRows: this.scratchRows, membersPerWorkgroup: WORKGROUP_SIZE };
  }

  protected assemble(constants: Record<string, number>, entry: string): string {
    const all = { ...constants, BUSY_ROW: this.kernel.busyRow, PROGRESS_ROW: this.kernel.progressRow };
    const [signature, ...body] = this.lines;
    return [
      this.dialect.prelude,
      frame,
      ...Object.entries(all).map(([name, value]) => `const ${name} = ${value}u;`),
      entry,
      signature,
      ...Array.from(this.declarations.values(), (line) => `  ${line}`),
      ...body,
    ].join("\n");
  }

  protected placeArrays(stores: readonly Store[]): void {
    let room = ARRAY_BYTES / FORMATS[this.kernel.layout.precision].bytes;
    for (const store of stores.toSorted((a, b) => a.length - b.length)) {
      room -= store.length;
      if (room >= 0) {
        this.privateArrays.add(store);
        this.declarations.set(`a${store.id}`, `var a${store.id}: array<Real, ${store.length}>;`);
      } else {
        this.scratchOffsets.set(store, this.scratchRows);
        this.scratchRows += store.length;
      }
    }
  }

  protected storeRegisters(): void {
    const stores = new Set<string>();
    walk(this.kernel.body, (statement) => {
      if (statement.kind !== "set" || statement.store.home !== "field" || this.kernel.inMemory.has(statement.store))
        return;
      const { store, index } = statement;
      stores.add(`${this.inBuffer(store, index.constant as number)} = ${this.place(store, index)};`);
    });
    for (const text of stores) this.line(text);
  }

  protected line(text: string): void {
    this.lines.push(this.indent + text);
  }

  protected nested(opening: string, body: () => void): void {
    this.line(opening);
    this.indent += "  ";
    body();
    this.indent = this.indent.slice(2);
    this.line("}");
  }

  protected block(statements: readonly Statement[]): void {
    for (const statement of statements) this.statement(statement);
  }

  protected statement(statement: Statement): void {
    switch (statement.kind) {
      case "let":
        return this.line(`let v${statement.node.id} = ${this.expression(statement.node)};`);
      case "set":
        return this.line(`${this.place(statement.store, statement.index)} = ${this.operand(statement.value)};`);
      case "if":
        return this.nested(`if (${this.operand(statement.mask)}) {`, () => this.block(statement.body));
      case "for": {
        const [counter, from, to] = [statement.counter, statement.from, statement.to].map((node) => this.operand(node));
        return this.nested(`for (var ${counter} = ${from}; ${counter} < ${to}; ${counter}++) {`, () =>
          this.block(statement.body),
        );
      }
      case "while":
        return this.nested("loop {", () => {
          this.block(statement.head);
          this.line(`if (!${this.operand(statement.mask)}) { break; }`);
          this.block(statement.body);
        });
    }
  }

  protected operand(node: Node): string {
    if (node.op === "fuel") return "frame.fuel";
    if (node.op === "input")
      this.declarations.set(`v${node.id}`, `let v${node.id} = ${this.inBuffer(node.store as Store, 0)};`);
    if (node.constant === undefined) return `v${node.id}`;
    if (node.type === "real") return this.dialect.literal(node.constant);
    return node.type === "mask" ? String(node.constant === 1) : `(${node.constant}i)`;
  }

  private expression(node: Node): string {
    if (node.op === "get") return this.place(node.store as Store, node.args[0]);
    const [a, b, c] = node.args.map((arg) => this.operand(arg));
    if (node.op === "least") return this.dialect.toIndex(a);
    const spell = (node.rough && this.dialect.rough?.[node.op]) || this.dialect.operations[node.op];
    return spell?.(a, b, c) as string;
  }

  /** An element of a store, as something that can be read or assigned. */
  private place(store: Store, index: Node): string {
    if (!this.kernel.inMemory.has(store)) {
      const name = `r${store.id}_${index.constant}`;
      const loaded = store.home === "field" ? ` = ${this.inBuffer(store, index.constant as number)}` : "";
      this.declarations.set(name, `var ${name}: Real${loaded};`);
      return name;
    }
    const position = index.type === "real" ? this.dialect.toIndex(this.operand(index)) : this.operand(index);
    return this.inMemory(store, index.constant ?? position);
  }

  protected inMemory(store: Store, position: number | string): string {
    if (this.privateArrays.has(store)) return `a${store.id}[${position}]`;
    const first = this.scratchOffsets.get(store);
    return first === undefined ? this.inBuffer(store, position) : this.inScratch(rowAt(first, position));
  }

  protected inScratch(row: string): string {
    return `scratch[${row} * frame.count + member]`;
  }

  protected inBuffer(store: Store, position: number | string): string {
    const row = rowAt(this.kernel.offsets.get(store) as number, position);
    return store.home === "shared" ? `constants[${row}]` : `members[${row} * frame.count + member]`;
  }
}

export function rowAt(first: number, position: number | string): string {
  return typeof position === "number" ? `${first + position}u` : `(${first}u + u32(${position}))`;
}
