import fc from "fast-check";
import { expect, test } from "vitest";
import { runKernel } from "./support/kernels.js";
import { CPU } from "./support/studies.js";

const [LENGTH, ROOM] = [4, 10];
const place = fc.record({ array: fc.nat(2), offset: fc.constantFrom(0, 0, 0, 1, 4, 6), moves: fc.nat(5).map(Boolean) });
const program = fc.array(fc.tuple(place, place, place, fc.option(place)), { minLength: 2, maxLength: 6 });

test("random loops over arrays give what plain JavaScript gives, however they overlap", async () => {
  for (const loops of fc.sample(program, { seed: 1, numRuns: 200, unbiased: true })) {
    const plain = [0, 1, 2].map((a) => Array.from({ length: ROOM }, (_, i) => 1 + a * ROOM + i));
    const found = await runKernel(CPU, { one: [1] }, (k, { one }) => {
      const arrays = plain.map((values) => {
        const array = k.array(ROOM);
        values.forEach((value, i) => array.set(i, one.mul(value)));
        return array;
      });
      for (const [target, first, second, before] of loops) {
        const scale = before ? arrays[before.array].at(before.offset) : one;
        const turn = (i) => {
          const index = ({ offset, moves }) => (moves ? i.add(offset) : offset);
          const read = (source) => arrays[source.array].at(index(source));
          arrays[target.array].set(index(target), read(first).sub(read(second).div(7)).add(scale));
        };
        k.for(0, LENGTH, turn, false);
      }
      return arrays.flatMap((array) => Array.from({ length: ROOM }, (_, i) => array.at(i)));
    });
    for (const [target, first, second, before] of loops) {
      const scale = before ? plain[before.array][before.offset] : 1;
      for (let i = 0; i < LENGTH; i++) {
        const index = ({ offset, moves }) => (moves ? i + offset : offset);
        const read = (source) => plain[source.array][index(source)];
        plain[target.array][index(target)] = read(first) - read(second) / 7 + scale;
      }
    }
    expect(found.map(([value]) => value)).toEqual(plain.flat());
  }
});
