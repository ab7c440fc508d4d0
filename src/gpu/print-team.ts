// Prints a kernel in which a team of invocations runs each member. shaders/member-per-team.wgsl is its frame.
import memberPerTeam from "../../shaders/member-per-team.wgsl?raw";
import { DeviceError, formatCount } from "../errors.js";
import { walk, type Kernel, type Statement, type Store } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import type { ExactArithmetic } from "./dialect.js";
import { Printer, rowAt, WORKGROUP_SIZE, type PrintedShader } from "./print.js";

/** Workgroup memory that the frame needs for itself. */
const FRAME_BYTES = 64;

/** The kernel cannot run in teams on this device, though it may in single invocations. */
export class NoTeams extends DeviceError {}

export function printTeamWgsl(kernel: Kernel, exact: ExactArithmetic, workgroupBytes: number): PrintedShader {
  return new TeamPrinter(kernel, exact).printWithin(workgroupBytes);
}

function holdsBarrier(statement: Statement): boolean {
  let found = false;
  walk([statement], (inner) => (found ||= inner.kind === "for" && inner.concurrent));
  return found;
}

class TeamPrinter extends Printer {
  private readonly exchangeOffsets = new Map<Store, number>();
  /** The members that are at work, at each depth of the control flow that the whole workgroup shares. */
  private readonly masks = ["working"];
  /** False inside a block that only invocations at work have entered. */
  private isShared = true;

  printWithin(workgroupBytes: number): PrintedShader {
    const { inMemory, body, layout } = this.kernel;
    const [read, written] = [new Set<Store | undefined>(), new Set<Store>()];
    let [teamSize, exchangeRows] = [1, 0];
    walk(body, (statement) => {
      if (statement.kind === "let") read.add(statement.node.store);
      if (statement.kind === "set") written.add(statement.store);
      if (statement.kind === "for" && statement.concurrent)
        teamSize = Math.max(teamSize, statement.to.constant as number);
    });
    if ([...written].some((store) => store.home === "table" && read.has(store)))
      throw new NoTeams(
        'concurrent stages cannot serve a study that reads back its own records. Use stages = "serial"',
      );
    for (const store of [...inMemory].filter(({ exchanged }) => exchanged)) {
      this.exchangeOffsets.set(store, exchangeRows);
      exchangeRows += store.length;
    }
    const memberBytes = exchangeRows * FORMATS[layout.precision].bytes;
    const teams = Math.floor(Math.min(WORKGROUP_SIZE / teamSize, (workgroupBytes - FRAME_BYTES) / memberBytes));
    if (teams < 1) {
      const sizes = `${formatCount(memberBytes)} bytes of workgroup memory, and the GPU has ${formatCount(workgroupBytes)}`;
      throw new NoTeams(`concurrent stages need ${sizes}. Use stages = "serial"`);
    }

    // Invocations do not run in step, so each works on its own copy of the fields.
    const copied = [...inMemory].filter((store) => store.home === "field" && written.has(store));
    this.placeArrays([...copied, ...[...inMemory].filter(({ home, exchanged }) => home === "local" && !exchanged)]);
    const copy = (assign: (own: string, kept: string) => string): void =>
      copied.forEach((store) =>
        this.line(
          `for (var i = 0; i < ${store.length}; i++) { ${assign(this.inMemory(store, "i"), this.inBuffer(store, "i"))}; }`,
        ),
      );
    this.nested("fn advance(member: u32, working: bool) {", () => {
      this.nested("if (working) {", () => copy((own, kept) => `${own} = ${kept}`));
      this.block(body);
      this.line("storageBarrier();");
      this.nested("if (working && role == 0u) {", () => {
        copy((own, kept) => `${kept} = ${own}`);
        this.storeRegisters();
      });
    });
    const code = this.assemble({ TEAMS: teams, TEAM_SIZE: teamSize, EXCHANGE_ROWS: exchangeRows }, memberPerTeam);
    return { code, scratchRows: this.scratchRows * teamSize, membersPerWorkgroup: teams };
  }

  protected override statement(statement: Statement): void {
    const mask = this.masks[this.masks.length - 1];
    const only = (condition: string, body = (): void => super.statement(statement)): void => {
      const { isShared } = this;
      this.isShared = false;
      this.nested(`if (${condition}) {`, body);
      this.isShared = isShared;
    };
    if (statement.kind === "set" && statement.store.home === "table") return only(`${mask} && role == 0u`);
    if (!this.isShared) return super.statement(statement);
    if (statement.kind === "let") {
      const { node } = statement;
      if (node.op !== "least") return super.statement(statement);
      return this.line(
        `let v${node.id} = least_of_members(${this.dialect.toIndex(this.operand(node.args[0]))}, ${mask});`,
      );
    }
    if (statement.kind === "set") {
      const { store } = statement;
      const isOwn = store.depth >= this.masks.length - 1 && !this.scratchOffsets.has(store);
      return isOwn ? super.statement(statement) : only(mask);
    }
    if (!holdsBarrier(statement)) return only(mask);
    if (statement.kind !== "for") return this.sharedBranch(statement, mask);
    if (!statement.concurrent) return super.statement(statement);
    // The first barrier lets everyone finish reading what the last turn left.
    this.line("workgroupBarrier();");
    only(`${mask} && role < ${statement.to.constant}u`, () => {
      this.line(`let ${this.operand(statement.counter)} = i32(role);`);
      this.block(statement.body);
    });
    this.line("workgroupBarrier();");
  }

  private sharedBranch(statement: Statement & { kind: "if" | "while" }, outer: string): void {
    const mask = `mask${this.lines.length}`;
    this.line(`var ${mask} = ${outer};`);
    this.masks.push(mask);
    const narrow = (): void => this.line(`${mask} &= ${this.operand(statement.mask)};`);
    if (statement.kind === "if") {
      narrow();
      this.nested(`if (any_member(${mask})) {`, () => this.block(statement.body));
    } else {
      this.nested("loop {", () => {
        this.block(statement.head);
        narrow();
        this.line(`if (!any_member(${mask})) { break; }`);
        this.block(statement.body);
      });
    }
    this.masks.pop();
  }

  protected override inMemory(store: Store, position: number | string): string {
    const first = this.exchangeOffsets.get(store);
    return first === undefined ? super.inMemory(store, position) : `exchange[${rowAt(first, position)} * TEAMS + team]`;
  }

  protected override inScratch(row: string): string {
    return super.inScratch(`(${row} * TEAM_SIZE + role)`);
  }
}
