// Plain data as JSON, with its typed arrays set aside. It knows nothing of what a batch holds, so results can grow.
// Whatever JSON cannot say becomes a list that starts with its kind.

const ARRAYS = {
  f64: Float64Array,
  f32: Float32Array,
  u8: Uint8Array,
  u16: Uint16Array,
  u32: Uint32Array,
  i8: Int8Array,
  i16: Int16Array,
  i32: Int32Array,
};

type Kind = keyof typeof ARRAYS | "number" | "bigint" | "undefined" | "list" | "object";

/** Typed arrays are added to `arrays`, in the order in which `unpack` will ask for them. */
export function pack(value: unknown, arrays: ArrayBufferView[]): unknown {
  if (value === undefined) return ["undefined"];
  if (typeof value === "bigint") return ["bigint", String(value)];
  if (Object.is(value, -0)) return ["number", "-0"];
  if (typeof value === "number") return Number.isFinite(value) ? value : ["number", String(value)];
  if (typeof value === "string" || typeof value === "boolean" || value === null) return value;
  if (Array.isArray(value)) return ["list", Array.from(value, (item) => pack(item, arrays))];
  const kind = ArrayBuffer.isView(value) && Object.entries(ARRAYS).find(([, Type]) => value instanceof Type)?.[0];
  if (kind) return [kind, arrays[arrays.push(value) - 1].byteLength];
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value)))
    throw new TypeError(`a checkpoint cannot hold a ${value.constructor.name}`);
  return ["object", Object.entries(value).map(([key, item]) => [key, pack(item, arrays)])];
}

/** `take` gives the next array's bytes. */
export function unpack(packed: unknown, take: (bytes: number) => ArrayBuffer): unknown {
  if (!Array.isArray(packed)) return packed;
  const [kind, content] = packed as [Kind, unknown];
  switch (kind) {
    case "undefined":
      return undefined;
    case "number":
      return Number(content);
    case "bigint":
      return BigInt(content as string);
    case "list":
      return (content as unknown[]).map((item) => unpack(item, take));
    case "object":
      return Object.fromEntries((content as [string, unknown][]).map(([key, item]) => [key, unpack(item, take)]));
    default:
      return new ARRAYS[kind](take(content as number));
  }
}

/** Roughly the memory that plain data takes. */
export function sizeOf(value: unknown): number {
  if (ArrayBuffer.isView(value)) return 200 + value.byteLength;
  if (typeof value !== "object" || value === null) return 16;
  return Object.values(value).reduce((sum: number, item) => sum + sizeOf(item), 64);
}
