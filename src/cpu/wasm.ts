// The WebAssembly binary format, as far as kernels need it.

export type Code = readonly number[];

export const [I32, V128] = [0x7f, 0x7b];

export function unsigned(value: number): number[] {
  return value < 128 ? [value] : [(value & 127) | 128, ...unsigned(value >>> 7)];
}

function signed(value: number): number[] {
  return value >= -64 && value < 64 ? [value & 127] : [(value & 127) | 128, ...signed(value >> 7)];
}

const simd = (opcode: number): number[] => [0xfd, ...unsigned(opcode)];
const access =
  (opcode: Code) =>
  (offset: number): Code => [...opcode, 0, ...unsigned(offset)];
const laneAccess =
  (opcode: number) =>
  (lane: number): Code => [...simd(opcode), 0, 0, lane];

export const op = {
  block: [0x02, 0x40],
  loop: [0x03, 0x40],
  if: [0x04, 0x40],
  end: [0x0b],
  select: [0x1b],
  br: (depth: number): Code => [0x0c, depth],
  brIf: (depth: number): Code => [0x0d, depth],
  get: (local: number): Code => [0x20, ...unsigned(local)],
  set: (local: number): Code => [0x21, ...unsigned(local)],
};

export const i32 = {
  const: (value: number): Code => [0x41, ...signed(value)],
  load: access([0x28]),
  eqz: [0x45],
  ltS: [0x48],
  add: [0x6a],
  sub: [0x6b],
  mul: [0x6c],
  and: [0x71],
};

export const v128 = {
  load: access(simd(0)),
  store: access(simd(11)),
  extractWord: (lane: number): Code => [...simd(27), lane],
  not: simd(77),
  and: simd(78),
  andNot: simd(79),
  or: simd(80),
  bitselect: simd(82),
  anyTrue: simd(83),
  allTrue: simd(163),
};

/** The instructions of f32x4 (0) or f64x2 (1). */
function shape(wide: 0 | 1) {
  const pick = (...opcodes: [number, number]): number[] => simd(opcodes[wide]);
  return {
    bytes: [4, 8][wide],
    lanes: [4, 2][wide],
    significandBits: [23, 52][wide],
    loadSplat: access(pick(9, 10)),
    loadLane: laneAccess(86 + wide),
    storeLane: laneAccess(90 + wide),
    splat: pick(19, 20),
    extract: (lane: number): Code => [...pick(31, 33), lane],
    fromInteger: [[0xb2], [0xb7]][wide],
    toInteger: [0xfc, 2 * wide],
    scalarMin: [[0x96], [0xa4]][wide],
    shiftLeft: pick(171, 203),
    shiftRight: pick(173, 205),
    eq: pick(65, 71),
    ne: pick(66, 72),
    lt: pick(67, 73),
    le: pick(69, 75),
    floor: pick(104, 117),
    round: pick(106, 148),
    abs: pick(224, 236),
    neg: pick(225, 237),
    sqrt: pick(227, 239),
    add: pick(228, 240),
    sub: pick(229, 241),
    mul: pick(230, 242),
    div: pick(231, 243),
    min: pick(234, 246),
    max: pick(235, 247),
  };
}

export const SHAPES = { f32: shape(0), f64: shape(1) };
export type Shape = (typeof SHAPES)["f32"];

/** A module that imports `host.memory`, puts `data` into it, and exports `advance(i32, i32)`. */
export function encodeModule(
  locals: readonly number[],
  code: Code,
  data: Uint8Array,
  dataAddress: number,
): Uint8Array<ArrayBuffer> {
  const sized = (bytes: Code): number[] => unsigned(bytes.length).concat(bytes);
  const name = (text: string): number[] => sized([...new TextEncoder().encode(text)]);
  const section = (id: number, entry: Code): number[] => [id].concat(sized([1].concat(entry)));
  const body = unsigned(locals.length).concat(
    locals.flatMap((type) => [1, type]),
    code,
    op.end,
  );
  return new Uint8Array(
    [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
      section(1, [0x60, 2, I32, I32, 0]),
      section(2, [...name("host"), ...name("memory"), 0x02, 0, 1]),
      section(3, [0]),
      section(7, [...name("advance"), 0, 0]),
      section(10, sized(body)),
      section(11, [0, ...i32.const(dataAddress), ...op.end, ...sized([...data])]),
    ),
  );
}
