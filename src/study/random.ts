// Counter-based random numbers: a draw depends on the seed, the name and the member's index, and on nothing else.

const ROTATIONS = [13, 15, 26, 6, 17, 29, 16, 24];

/** Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw 2011). Writes two words to `out`. */
export function threefry(key0: number, key1: number, counter0: number, counter1: number, out: Uint32Array): void {
  let [a, b, c] = [key0 | 0, key1 | 0, key0 ^ key1 ^ 0x1bd11bda];
  let [x, y] = [(counter0 + a) | 0, (counter1 + b) | 0];
  for (let block = 0; block < 5; block++) {
    for (let round = 0; round < 4; round++) {
      const turn = ROTATIONS[4 * (block & 1) + round];
      x = (x + y) | 0;
      y = ((y << turn) | (y >>> (32 - turn))) ^ x;
    }
    const first = a;
    a = b;
    b = c;
    c = first;
    x = (x + a) | 0;
    y = (y + b + block + 1) | 0;
  }
  out[0] = x;
  out[1] = y;
}

export interface RandomStream {
  /** Strictly between 0 and 1. */
  uniform(index: number): number;
  normal(index: number): number;
}

export function randomStream(seed: number, name: string): RandomStream {
  const words = Uint32Array.of(seed, seed / 2 ** 32);
  for (let i = 0; i < name.length; i++) threefry(words[0], words[1], name.charCodeAt(i), i, words);
  const [key0, key1] = words;
  const draw = (index: number, second: number): number => {
    threefry(key0, key1, index >>> 0, (index / 2 ** 32) | (second << 30), words);
    return (words[0] * 2 ** 20 + (words[1] >>> 12) + 0.5) / 2 ** 52;
  };
  return {
    uniform: (index) => draw(index, 0),
    normal: (index) => Math.sqrt(-2 * Math.log(draw(index, 0))) * Math.cos(2 * Math.PI * draw(index, 1)),
  };
}
