// A user's script. It must exit by itself, though workers and perhaps a GPU were used.
import { solve } from "liouville";

const { final, run } = await solve({
  time: [0, 1],
  method: "rk4",
  step: 1e-4,
  model: { equations: { x: "-x" } },
  ensemble: { x: { from: 0, to: 1, count: process.argv[2] === "gpu" ? 4 : 4096 } },
  backend: process.argv[2],
});
console.log(JSON.stringify({ x: final.x.at(-1), backend: run.backend }));
