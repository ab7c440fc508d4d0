// Where a kernel's data lies in WebAssembly memory.
import type { Kernel, Store } from "../kernel/ir.js";
import type { Shape } from "./wasm.js";

/** What the code around a kernel needs to know of it. Addresses are in bytes. */
export interface Frame {
  readonly bytes: number;
  readonly lanes: number;
  readonly fieldRows: number;
  readonly busyRow: number;
  readonly progressRow: number;
  /** An i32: the bytes from one row of the member block to the next. */
  readonly rowBytes: number;
  /** An i32 for each lane: the address of its member's column. */
  readonly columns: number;
  /** A mask of the lanes that hold a member. */
  readonly occupied: number;
  /** The fields of the members in the lanes, row by row. */
  readonly fields: number;
  readonly shared: number;
  /** The member block, which fills the rest of memory. */
  readonly block: number;
}

/** Inactive lanes read and write here, so that a scatter needs no branches. */
export const DUMP = 0;

export class MemoryMap {
  readonly frame: Omit<Frame, "block">;
  readonly poolAddress: number;
  private readonly addresses = new Map<Store, number>();
  private readonly pool = new Map<string, { address: number; bytes: Uint8Array }>();
  private end = 16;

  constructor(
    { layout, stores, offsets, inMemory, busyRow, progressRow }: Kernel,
    private readonly shape: Shape,
    groups: number,
  ) {
    const { bytes } = shape;
    const [lanes, row] = [shape.lanes * groups, 16 * groups];
    const [rowBytes, columns, occupied] = [this.reserve(4), this.reserve(4 * lanes), this.reserve(row)];
    const [fields, shared] = [this.reserve(layout.fieldRows * row), this.reserve(layout.sharedDefaults.length * bytes)];
    this.frame = {
      bytes,
      lanes,
      fieldRows: layout.fieldRows,
      busyRow,
      progressRow,
      rowBytes,
      columns,
      occupied,
      fields,
      shared,
    };
    for (const store of stores) {
      const offset = offsets.get(store) as number;
      if (store.home === "field") this.addresses.set(store, fields + offset * row);
      else if (store.home === "shared") this.addresses.set(store, shared + offset * bytes);
      else if (store.home === "local" && inMemory.has(store))
        this.addresses.set(store, this.reserve(store.length * row));
    }
    this.poolAddress = this.end;
  }

  addressOf(store: Store): number {
    return this.addresses.get(store) as number;
  }

  /** The address of a number in the constant pool. */
  number(value: number): number {
    return this.pooled(this.shape.bytes === 4 ? Float32Array.of(value) : Float64Array.of(value));
  }

  /** The address of a lane's worth of bits in the constant pool. */
  bits(pattern: bigint): number {
    return this.pooled(this.shape.bytes === 4 ? Int32Array.of(Number(pattern)) : BigInt64Array.of(pattern));
  }

  finish(): { frame: Frame; pool: Uint8Array } {
    const pool = new Uint8Array(this.pool.size * this.shape.bytes);
    for (const { address, bytes } of this.pool.values()) pool.set(bytes, address - this.poolAddress);
    this.reserve(pool.length);
    return { frame: { ...this.frame, block: this.end }, pool };
  }

  private pooled({ buffer }: ArrayBufferView): number {
    const bytes = new Uint8Array(buffer);
    const entry = this.pool.get(bytes.join()) ?? { address: this.poolAddress + this.pool.size * bytes.length, bytes };
    this.pool.set(bytes.join(), entry);
    return entry.address;
  }

  private reserve(bytes: number): number {
    const address = this.end;
    this.end += 16 * Math.ceil(bytes / 16);
    return address;
  }
}
