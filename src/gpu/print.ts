// Prints a kernel as a WGSL compute shader. Names are numbered, so no text of a user's reaches it.
import frame from "../../shaders/frame.wgsl?raw";
import memberPerInvocation from "../../shaders/member-per-invocation.wgsl?raw";
import { walk, type Kernel, type Node, type Statement, type Store } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import { dialectOf, type Dialect, type ExactArithmetic } from "./dialect.js";

const WORKGROUP_SIZE = 64;
/** WebGPU promises 8 KiB of variables to a function. Arrays past this go to a scratch buffer. */
const ARRAY_BYTES = 6144;

export interface PrintedShader {
  readonly code: string;
  /** Numbers of scratch space that each member needs. */
  readonly scratchRows: number;
  readonly membersPerWorkgroup: number;
}

export function printWgsl(kernel: Kernel, exact: ExactArithmetic): PrintedShader {
  return new Printer(kernel, dialectOf(kernel.layout.precision, exact)).print();
}

class Printer {
  private readonly lines: string[] = [];
  /** The declaration of each variable, by its name. */
  private readonly declarations = new Map<string, string>();
  private readonly scratchOffsets = new Map<Store, number>();
  private scratchRows = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly dialect: Dialect,
  ) {}

  print(): PrintedShader {
    const { kernel } = this;
    this.placeArrays();
    this.block(kernel.body, "  ");
    const stores = new Set<string>();
    walk(kernel.body, (statement) => {
      if (statement.kind !== "set" || statement.store.home !== "field" || kernel.inMemory.has(statement.store)) return;
      stores.add(
        `  ${this.inBuffer(statement.store, statement.index.constant as number)} = ${this.place(statement.store, statement.index)};`,
      );
    });
    const code = [
      this.dialect.prelude,
      frame,
      `const WORKGROUP_SIZE = ${WORKGROUP_SIZE}u;`,
      `const BUSY_ROW = ${kernel.busyRow}u;`,
      `const PROGRESS_ROW = ${kernel.progressRow}u;`,
      memberPerInvocation,
      "fn advance(member: u32) {",
      ...Array.from(this.declarations.values(), (line) => `  ${line}`),
      ...this.lines,
      ...stores,
      "}",
    ].join("\n");
    return { code, scratchRows: this.scratchRows, membersPerWorkgroup: WORKGROUP_SIZE };
  }

  private placeArrays(): void {
    const { inMemory, layout } = this.kernel;
    let room = ARRAY_BYTES / FORMATS[layout.precision].bytes;
    for (const store of [...inMemory].filter(({ home }) => home === "local").sort((a, b) => a.length - b.length)) {
      room -= store.length;
      if (room >= 0) this.declarations.set(`a${store.id}`, `var a${store.id}: array<Real, ${store.length}>;`);
      else {
        this.scratchOffsets.set(store, this.scratchRows);
        this.scratchRows += store.length;
      }
    }
  }

  private block(statements: readonly Statement[], indent: string): void {
    const line = (text: string): void => void this.lines.push(indent + text);
    const inner = `${indent}  `;
    for (const statement of statements) {
      if (statement.kind === "let") line(`let v${statement.node.id} = ${this.expression(statement.node)};`);
      else if (statement.kind === "set")
        line(`${this.place(statement.store, statement.index)} = ${this.operand(statement.value)};`);
      else {
        if (statement.kind === "if") line(`if (${this.operand(statement.mask)}) {`);
        else if (statement.kind === "for") {
          const [counter, from, to] = [statement.counter, statement.from, statement.to].map((node) =>
            this.operand(node),
          );
          line(`for (var ${counter} = ${from}; ${counter} < ${to}; ${counter}++) {`);
        } else {
          line("loop {");
          this.block(statement.head, inner);
          line(`  if (!${this.operand(statement.mask)}) { break; }`);
        }
        this.block(statement.body, inner);
        line("}");
      }
    }
  }

  private operand(node: Node): string {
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
    return node.op === "least" ? this.dialect.toIndex(a) : (this.dialect.operations[node.op]?.(a, b, c) as string);
  }

  /** An element of a store, as something that can be read or assigned. */
  private place(store: Store, index: Node): string {
    if (!this.kernel.inMemory.has(store)) {
      const name = `r${store.id}_${index.constant}`;
      const loaded = store.home === "field" ? ` = ${this.inBuffer(store, index.constant as number)}` : "";
      this.declarations.set(name, `var ${name}: Real${loaded};`);
      return name;
    }
    const position =
      index.constant ?? (index.type === "real" ? this.dialect.toIndex(this.operand(index)) : this.operand(index));
    return store.home === "local" && !this.scratchOffsets.has(store)
      ? `a${store.id}[${position}]`
      : this.inBuffer(store, position);
  }

  private inBuffer(store: Store, position: number | string): string {
    const first = (this.scratchOffsets.get(store) ?? this.kernel.offsets.get(store)) as number;
    const row = typeof position === "number" ? `${first + position}u` : `(${first}u + u32(${position}))`;
    if (store.home === "shared") return `constants[${row}]`;
    return `${store.home === "local" ? "scratch" : "members"}[${row} * frame.count + member]`;
  }
}
