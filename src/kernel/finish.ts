// Turns built statements into a kernel: drops dead code, and lays out memory.
import { withoutDeadCode } from "./dead-code.js";
import { fuseLoops } from "./fuse.js";
import { operands, walk, type Kernel, type Node, type Slot, type Statement, type Store } from "./ir.js";
import type { Precision } from "./precision.js";

/** A WebAssembly function may have only 50,000 locals. */
const MOST_REGISTERS = 1024;

export function finishKernel(precision: Precision, built: Statement[], declared: readonly Store[]): Kernel {
  const body = withoutDeadCode(fuseLoops(built));
  const used = new Set<Store>();
  const inMemory = new Set<Store>();
  const touch = (store: Store, index?: Node): void => {
    used.add(store);
    const fitsRegisters = (store.home === "local" || store.home === "field") && store.length <= MOST_REGISTERS;
    if (index?.constant === undefined || !fitsRegisters || store.exchanged) inMemory.add(store);
  };
  const touchInput = (node: Node): unknown => node.op === "input" && touch(node.store as Store);
  walk(body, (statement) => {
    if (statement.kind === "set") touch(statement.store, statement.index);
    else if (statement.kind === "let" && statement.node.store) touch(statement.node.store, statement.node.args[0]);
    operands(statement).forEach(touchInput);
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
