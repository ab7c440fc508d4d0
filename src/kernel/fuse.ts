// Joins neighbouring loops over the elements of long vectors, so that a chain of vector operations passes through
// memory once. No result changes by a bit.
import { accessOf, walk, type Node, type Statement, type Store } from "./ir.js";

type Loop = Statement & { kind: "for" };

/** An index as the loop's counter plus a base: a constant, or a value that the loop does not change. */
type Base = number | Node | undefined;

interface Access {
  readonly writes: boolean;
  /** Absent where the index has no such form. */
  readonly base: Base;
}

export function fuseLoops(block: readonly Statement[]): Statement[] {
  const fused: Statement[] = [];
  let open: Loop | undefined;
  const close = (): void => {
    if (open) fused.push(open);
    open = undefined;
  };
  for (const statement of block) {
    if ("head" in statement) statement.head = fuseLoops(statement.head);
    if ("body" in statement) statement.body = fuseLoops(statement.body);
    if (open && statement.kind === "for" && canJoin(open, statement)) join(open, statement);
    else if (open && statement.kind === "let" && !(statement.node.store && isWritten(statement.node.store, open)))
      fused.push(statement);
    else {
      close();
      if (statement.kind === "for" && lengthOf(statement) !== undefined) open = statement;
      else fused.push(statement);
    }
  }
  close();
  return fused;
}

/** Only loops of a known length with no control flow inside are joined. */
function lengthOf({ from, to, body, concurrent }: Loop): number | undefined {
  const isPlain = !concurrent && body.every(({ kind }) => kind === "let" || kind === "set");
  return isPlain && from.constant === 0 ? to.constant : undefined;
}

function isWritten(store: Store, { body }: Loop): boolean {
  return body.some((statement) => statement.kind === "set" && statement.store === store);
}

function baseOf(index: Node, { counter, body }: Loop): Base {
  if (index === counter) return 0;
  if (index.op !== "iadd" || index.args[0] !== counter) return undefined;
  const [, base] = index.args;
  const changes = base === counter || body.some((statement) => statement.kind === "let" && statement.node === base);
  return changes ? undefined : (base.constant ?? base);
}

function accessesOf(loop: Loop): Map<Store, Access[]> {
  const accesses = new Map<Store, Access[]>();
  walk(loop.body, (statement) => {
    const [store, index] = accessOf(statement);
    if (!store) return;
    if (!accesses.has(store)) accesses.set(store, []);
    accesses.get(store)?.push({ writes: statement.kind === "set", base: baseOf(index, loop) });
  });
  return accesses;
}

/** What one loop writes, the other may touch only in the same turn. */
function canJoin(first: Loop, second: Loop): boolean {
  const length = lengthOf(first) as number;
  if (lengthOf(second) !== length) return false;
  const isSafe = ({ base: a }: Access, { base: b }: Access): boolean =>
    a !== undefined && (a === b || (typeof a === "number" && typeof b === "number" && Math.abs(a - b) >= length));
  const earlier = accessesOf(first);
  return [...accessesOf(second)].every(([store, later]) =>
    later.every((b) => (earlier.get(store) ?? []).every((a) => !(a.writes || b.writes) || isSafe(a, b))),
  );
}

/** Appends the second body to the first. An element that was just written or read is not read again. */
function join(first: Loop, second: Loop): void {
  const replacements = new Map<Node, Node>([[second.counter, first.counter]]);
  const current = (node: Node): Node => replacements.get(node) ?? node;
  const known = new Map<Store, Map<Base, Node>>();
  const body: Statement[] = [];
  for (const original of [...first.body, ...second.body]) {
    if (original.kind === "let") Object.assign(original.node, { args: original.node.args.map(current) });
    const statement =
      original.kind === "set"
        ? { ...original, index: current(original.index), value: current(original.value) }
        : original;
    const [store, index] = accessOf(statement);
    const base = store && baseOf(index, { ...first, body });
    const held = store && known.get(store)?.get(base);
    // A constant stays in memory: a shader compiler would fold it, and refuse a result that is not finite.
    if (statement.kind === "let" && held && held.constant === undefined) {
      replacements.set(statement.node, held);
      continue;
    }
    body.push(statement);
    if (!store) continue;
    if (statement.kind === "set" || !known.has(store)) known.set(store, new Map());
    if (base !== undefined)
      known.get(store)?.set(base, statement.kind === "let" ? statement.node : (statement as { value: Node }).value);
  }
  first.body = body;
}
