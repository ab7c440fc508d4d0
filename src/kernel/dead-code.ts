// Drops what the member's memory does not depend on.
import { operands, type Node, type Statement, type Store } from "./ir.js";

/** Stands for every element of a store. */
const ANY = -1;

export function withoutDeadCode(body: Statement[]): Statement[] {
  let needed = new Uint8Array(1024);
  /** The elements of each store that live code reads. */
  const reads = new Map<Store, Set<number>>();
  const live = new Set<Statement>();
  let found = true;

  const need = ({ id }: Node): void => {
    if (id >= needed.length) {
      const grown = new Uint8Array(2 * id);
      grown.set(needed);
      needed = grown;
    }
    needed[id] = 1;
  };
  const isRead = (store: Store, index: Node): boolean => {
    const read = reads.get(store);
    return read !== undefined && (index.constant === undefined || read.has(ANY) || read.has(index.constant));
  };
  const noteRead = (store: Store, index: Node): void => {
    const read = reads.get(store) ?? new Set();
    if (read.has(index.constant ?? ANY)) return;
    reads.set(store, read.add(index.constant ?? ANY));
    found = true;
  };

  /** Backwards, so that one sweep finds all but what a loop carries round. Says whether anything is live. */
  const sweep = (block: readonly Statement[]): boolean => {
    let any = false;
    for (let i = block.length - 1; i >= 0; i--) {
      const statement = block[i];
      if (statement.kind === "let") {
        const { node } = statement;
        if (!needed[node.id]) continue;
        if (node.store?.home === "local") noteRead(node.store, node.args[0]);
      } else if (statement.kind === "set") {
        if (statement.store.home === "local" && !isRead(statement.store, statement.index)) continue;
      } else {
        const [inBody, head] = [sweep(statement.body), statement.kind === "while" ? statement.head : []];
        if (!sweep(head) && !inBody) continue;
        if (!live.has(statement)) found = true;
        live.add(statement);
      }
      operands(statement).forEach(need);
      any = true;
    }
    return any;
  };

  const prune = (block: readonly Statement[]): Statement[] =>
    block.filter((statement) => {
      if (statement.kind === "let") return needed[statement.node.id];
      if (statement.kind === "set") return statement.store.home !== "local" || isRead(statement.store, statement.index);
      if (statement.kind === "while") statement.head = prune(statement.head);
      statement.body = prune(statement.body);
      return live.has(statement);
    });

  while (found) {
    found = false;
    sweep(body);
  }
  return prune(body);
}
