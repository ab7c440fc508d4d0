// The WebAssembly binary format, as far as kernels need it.

export type Code = readonly number[];

export const [I32, V128] = [0x7f, 0x7b];

/** Bytes that are appended to. Printing is a large part of the time to a first result, so it makes little garbage. */
export class Bytes {
  private buffer = new Uint8Array(4096);
  length = 0;

  append(code: ArrayLike<number>): this {
    const end = this.length + code.length;
    if (end > this.buffer.length) {
      const grown = new Uint8Array(2 * end);
      grown.set(this.buffer);
      this.buffer = grown;
    }
    if (code.length > 16) this.buffer.set(code, this.length);
    else for (let i = 0; i < code.length; i++) this.buffer[this.length + i] = code[i];
    this.length = end;
    return this;
  }

  get view(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }
}

/** Appends the number to `code`. */
function unsigned(value: number, code: number[] = []): number[] {
  for (; value >= 128; value >>>= 7) code.push((value & 127) | 128);
  code.push(value);
  return code;
}

function onLocal(opcode: number): (local: number) => Code {
  const known: Code[] = [];
  return (local) => (known[local] ??= unsigned(local, [opcode]));
}

function signed(value: number): number[] {
  return value >= -64 && value < 64 ? [value & 127] : [(value & 127) | 128, ...signed(value >> 7)];
}

const simd = (opcode: number): number[] => unsigned(opcode, [0xfd]);
const access =
  (opcode: Code) =>
  (offset: number): Code =>
    unsigned(offset, opcode.concat(0));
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
  get: onLocal(0x20),
  set: onLocal(0x21),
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
  code: Bytes,
  data: Uint8Array,
  dataAddress: number,
): Uint8Array<ArrayBuffer> {
  const sized = (head: Code, bytes: ArrayLike<number>): Uint8Array =>
    new Bytes().append(unsigned(bytes.length, [...head])).append(bytes).view;
  const name = (text: string): Uint8Array => sized([], new TextEncoder().encode(text));
  const body = new Bytes().append(unsigned(locals.length));
  for (const type of locals) body.append([1, type]);
  body.append(code.view).append(op.end);
  const sections: [id: number, content: ArrayLike<number>][] = [
    [1, [1, 0x60, 2, I32, I32, 0]],
    [2, [1, ...name("host"), ...name("memory"), 0x02, 0, 1]],
    [3, [1, 0]],
    [7, [1, ...name("advance"), 0, 0]],
    [10, sized([1], body.view)],
    [11, sized([1, 0, ...i32.const(dataAddress), ...op.end], data)],
  ];
  const module = new Bytes().append([0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0]);
  for (const [id, content] of sections) module.append(unsigned(content.length, [id])).append(content);
  return module.view.slice();
}
