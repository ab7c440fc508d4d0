// Known answers, asked of each device once, before it is trusted with a study.
import { DeviceError } from "../errors.js";
import { MemberBlock } from "../kernel/block.js";
import { Builder } from "../kernel/builder.js";
import { roundTo, type Precision } from "../kernel/precision.js";
import type { Real } from "../kernel/values.js";
import { addCompensated } from "../kernel/vector.js";
import type { Gpu } from "./device.js";
import type { ExactArithmetic } from "./dialect.js";
import { GpuExecutor } from "./executor.js";

interface Question {
  readonly ask: (k: Builder, a: Real, b: Real) => Real;
  readonly answer: (a: number, b: number) => number;
}

const ARITHMETIC: Question[] = [
  { ask: (_, a, b) => a.add(b), answer: (a, b) => a + b },
  { ask: (k, a) => k.real(1).add(a), answer: (a) => 1 + a },
  { ask: (_, a) => a.mul(0.1).add(3), answer: (a) => a * 0.1 + 3 },
  { ask: (_, a, b) => a.mul(b), answer: (a, b) => a * b },
  { ask: (_, a, b) => a.div(b), answer: (a, b) => a / b },
  { ask: (_, a) => a.sqrt(), answer: Math.sqrt },
  { ask: (_, a, b) => a.mul(b).add(a).mul(b.square()), answer: (a, b) => (a * b + a) * b * b },
  { ask: (_, a) => a.mul(1e30).square().isFinite().select(1, 2), answer: () => 2 },
];
/** What is lost when a tiny term is added to a large one: all of it. */
const COMPENSATION: Question = {
  ask: (k, a) => addCompensated(a, k.real(0), a.mul(2 ** -30))[1],
  answer: (a) => a * 2 ** -30,
};

const OPERANDS = 64;
const passed = new WeakMap<Gpu, Map<Precision, ExactArithmetic>>();

/** How this device should do its exact arithmetic. Throws if it cannot compute in the precision. */
export async function selfTest(gpu: Gpu, precision: Precision): Promise<ExactArithmetic> {
  const known = passed.get(gpu) ?? new Map<Precision, ExactArithmetic>();
  passed.set(gpu, known);
  for (const exact of precision === "df64" ? (["float", "integer"] as const) : (["float"] as const)) {
    if (!known.has(precision) && (await answersRight(gpu, precision, exact))) known.set(precision, exact);
  }
  const exact = known.get(precision);
  if (!exact) throw new DeviceError(`the GPU (${gpu.adapter.name}) fails the self-test of ${precision} arithmetic`);
  return exact;
}

async function answersRight(gpu: Gpu, precision: Precision, exact: ExactArithmetic): Promise<boolean> {
  const questions = precision === "f32" ? [...ARITHMETIC, COMPENSATION] : ARITHMETIC;
  const k = new Builder(precision);
  const answers = k.fields("answers", questions.length);
  questions.forEach(({ ask }, i) => answers.set(i, ask(k, k.input("a", true), k.input("b", true))));
  const kernel = k.finish(k.mask(false), 1);

  const block = new MemberBlock(kernel.layout, OPERANDS);
  const operands = (f: (i: number) => number): Float64Array =>
    Float64Array.from({ length: OPERANDS }, (_, i) => roundTo(precision, f(i)));
  const [a, b] = [operands((i) => Math.PI * 1.37 ** (i - 32)), operands((i) => Math.E * 1.21 ** (32 - i))];
  block.write("a", a);
  block.write("b", b);
  const batch = await (await GpuExecutor.compile(gpu, kernel, exact)).load(block, kernel.layout.sharedDefaults);
  try {
    await batch.advance();
    const result = await batch.read();
    return questions.every(({ answer }, i) =>
      result.read("answers", i).every((value, m) => Math.abs(value / answer(a[m], b[m]) - 1) <= 16 * k.format.epsilon),
    );
  } finally {
    batch.dispose();
  }
}
