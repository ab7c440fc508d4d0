// What a small job waits for, each time in a new process, and what verification adds to a large one.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { figure, heading, ours, race, timed } from "../harness.mjs";
import { lorenz96, lorenzScan } from "../studies.mjs";
import { adapterName, benchDevice } from "../webgpu.mjs";

const ROOT = join(import.meta.dirname, "../..");
const node = (...args) => execFileSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });

const FIRST_SOLVE = `
  const { solve } = await import(process.argv[1]);
  const started = performance.now();
  await solve(JSON.parse(process.argv[2]));
  console.log((performance.now() - started) / 1000);`;

export default async function latency() {
  heading("Small jobs");
  const library = pathToFileURL(join(ROOT, "dist/node.js")).href;
  const study = JSON.stringify(lorenz96(10, 1, { time: [0, 10] }));
  const { first, command, empty } = await race({
    first: () => ({ seconds: Number(node("--input-type=module", "-e", FIRST_SOLVE, library, study)) }),
    command: () => timed(() => node("dist/cli.js", "run", "examples/lorenz.toml", "--set", "ρ=28")),
    empty: () => timed(() => node("-e", "0")),
  });
  figure("the first result of `solve`, for ten states", 1000 * first.seconds, " ms", { atMost: 100 });
  figure("the command, for one trajectory", 1000 * command.seconds, " ms", { atMost: 400 });
  figure("Node alone", 1000 * empty.seconds, " ms");

  const device = await benchDevice();
  heading(`Verification: Lorenz, RK4, 131,072 members, 2,000 steps, f32 (GPU: ${adapterName(device)})`);
  const scan = (verify) =>
    ours(lorenzScan(2 ** 17, { backend: "gpu", verify, method: "rk4", time: [0, 2], step: 1e-3 }), "x", { device });
  const { checked, unchecked } = await race({ checked: scan(true), unchecked: scan(false) }, 2);
  const { verifyMs, totalMs } = checked.result.run.timings;
  figure("time with it over time without", checked.seconds / unchecked.seconds, "×", { atMost: 1.1 });
  figure("its share of the run, by `run.timings`", (100 * verifyMs) / totalMs, "%");
}
