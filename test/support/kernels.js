import { compileForCpu } from "../../src/cpu/executor.js";
import { emitFormulas } from "../../src/formula/emit.js";
import { Graph } from "../../src/formula/graph.js";
import { parseFormula } from "../../src/formula/parse.js";
import { leaseGpu } from "../../src/gpu/device.js";
import { GpuExecutor } from "../../src/gpu/executor.js";
import { MemberBlock } from "../../src/kernel/block.js";
import { Builder } from "../../src/kernel/builder.js";
import { runBlock } from "../../src/run/engine.js";
import "../../src/node.js";

export function scopeOf(names) {
  const graph = new Graph();
  return { graph, names: new Map(names.map((name) => [name, graph.symbol(name)])) };
}

/** Runs `build(k, inputs)`, which returns reals, for each row of the input columns. Gives a column for each real. */
export async function runKernel({ backend, precision, exact = "float", groups = 2 }, columns, build) {
  const k = new Builder(precision);
  const values = build(k, Object.fromEntries(Object.keys(columns).map((name) => [name, k.input(name, true)])));
  k.fields("out", values.length).assign(k.list(values));
  const kernel = k.finish(k.mask(false), 1);
  const count = Object.values(columns)[0].length;
  const block = new MemberBlock(kernel.layout, count);
  for (const [name, column] of Object.entries(columns))
    if (block.has(name)) block.write(name, Float64Array.from(column));
  const lease = backend === "gpu" ? await leaseGpu(undefined, true) : undefined;
  try {
    const executor = await (lease
      ? GpuExecutor.compile(lease.gpu, kernel, exact)
      : compileForCpu(kernel, { members: count, threads: 1, groups }));
    const result = await runBlock({ executor }, block, kernel.layout.sharedDefaults);
    return values.map((_, i) => result.read("out", i));
  } finally {
    lease?.release();
  }
}

export function runFormulas(target, columns, formulas) {
  const scope = scopeOf(Object.keys(columns));
  const roots = formulas.map((formula) => parseFormula(formula, "test", scope));
  return runKernel(target, columns, (k, inputs) =>
    emitFormulas(k, roots, { isParameter: () => false, symbol: (name) => inputs[name] }),
  );
}
