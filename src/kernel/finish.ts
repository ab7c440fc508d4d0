// Turns built statements into a kernel: drops dead code, and lays out memory.
import { fuseLoops } from "./fuse.js";
import { accessOf, operands, walk, type Kernel, type Node, type Slot, type Statement, type Store } from "./ir.js";
import type { Precision } from "./precision.js";

/** A WebAssembly function may have only 50,000 locals. */
const MOST_REGISTERS = 1024;

export function finishKernel(precision: Precision, built: Statement[], declared: readonly Store[]): Kernel {
  const fused = fuseLoops(built);
  const body = prune(fused, findLive(fused));
  const used = new Set<Store>();
  const inMemory = new Set<Store>();
  const touch = (store: Store, index?: Node): void => {
    used.add(store);
    const fitsRegisters = (store.home === "local" || store.home === "field") && store.length <= MOST_REGISTERS;
    if (index?.constant === undefined || !fitsRegisters || store.exchanged) inMemory.add(store);
  };
  walk(body, (statement) => {
    const [store, index] = accessOf(statement);
    if (store) touch(store, index);
    for (const node of operands(statement)) if (node.op === "input" && node.store) touch(node.store);
  });
  const stores = declared.filter((store) => used.has(store) || (store.home !== "local" && !store.optional));

  const offsets = new Map<Store, number>();
  const place = (home: Store["home"], slots: Map<string, Slot>, first: number): number => {
    let row = first;
    for (const store of stores.filter((candidate) => candidate.home === home)) {
      offsets.set(store, row);
      if (store.name) slots.set(store.name, { row, length: store.length });
      row += store.length;
    }
    return row;
  };
  const [slots, sharedSlots] = [new Map<string, Slot>(), new Map<string, Slot>()];
  const fieldRows = place("field", slots, 0);
  const rows = place("table", slots, fieldRows);
  const sharedDefaults = new Float64Array(place("shared", sharedSlots, 0));
  for (const store of stores) if (store.values) sharedDefaults.set(store.values, offsets.get(store));
  const rowOf = (name: string): number => (slots.get(name) as Slot).row;
  const layout = { precision, slots, fieldRows, rows, sharedSlots, sharedDefaults };
  const concurrent = declared.some((store) => store.exchanged);
  return {
    layout,
    body,
    stores,
    concurrent,
    offsets,
    inMemory,
    busyRow: rowOf("busy"),
    progressRow: rowOf("progress"),
  };
}

/** Marks what the member's memory depends on, starting from the writes to it. */
function findLive(body: readonly Statement[]): Set<Statement> {
  const parents = new Map<Statement, Statement>();
  const definitions = new Map<Node, Statement>();
  const writes = new Map<Store, Map<number | undefined, Statement[]>>();
  const pending: Statement[] = [];
  walk(body, (statement) => {
    if ("head" in statement) for (const child of statement.head) parents.set(child, statement);
    if ("body" in statement) for (const child of statement.body) parents.set(child, statement);
    if (statement.kind === "let") definitions.set(statement.node, statement);
    if (statement.kind !== "set") return;
    if (statement.store.home !== "local") pending.push(statement);
    const byIndex = writes.get(statement.store) ?? new Map<number | undefined, Statement[]>();
    const list = byIndex.get(statement.index.constant) ?? [];
    list.push(statement);
    writes.set(statement.store, byIndex.set(statement.index.constant, list));
  });

  const live = new Set<Statement>();
  for (let statement = pending.pop(); statement; statement = pending.pop()) {
    if (live.has(statement)) continue;
    live.add(statement);
    for (const other of [parents.get(statement), ...operands(statement).map((node) => definitions.get(node))]) {
      if (other) pending.push(other);
    }
    const [store, index] = accessOf(statement);
    const byIndex = statement.kind === "let" && store && writes.get(store);
    if (!byIndex) continue;
    for (const key of index.constant === undefined ? [...byIndex.keys()] : [index.constant, undefined]) {
      for (const write of byIndex.get(key) ?? []) pending.push(write);
      byIndex.delete(key);
    }
  }
  return live;
}

function prune(block: Statement[], live: ReadonlySet<Statement>): Statement[] {
  const kept = block.filter((statement) => live.has(statement));
  for (const statement of kept) {
    if ("head" in statement) statement.head = prune(statement.head, live);
    if ("body" in statement) statement.body = prune(statement.body, live);
  }
  return kept;
}
