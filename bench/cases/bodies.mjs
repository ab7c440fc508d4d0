// A star cluster in pair interactions a second, an ensemble of planetary systems at equal error, and test particles.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { solve } from "../../dist/node.js";
import {
  cppPeer,
  figure,
  heading,
  largestDifference,
  mustMatch,
  ours,
  race,
  rates,
  speedUp,
  timed,
} from "../harness.mjs";
import { ONE_THREAD } from "../studies.mjs";
import { adapterName, benchDevice } from "../webgpu.mjs";

const [STARS, STEPS, STEP, SOFTENING] = [4096, 9, 0.01, 0.05];
const [SYSTEMS, DAYS, G] = [128, 200_000, 2.95912208286e-4];
const KEYS = ["x", "y", "z", "vx", "vy", "vz"];
const OUTER = join(import.meta.dirname, "../../examples/outer-solar-system.csv");

/** Rows of mass and state, where the C++ peer can read them. */
function handOver(rows) {
  const path = join(import.meta.dirname, "../build/bodies.txt");
  writeFileSync(path, rows.map((row) => row.join(" ")).join("\n"));
  return path;
}

function untiledShader(device, rows) {
  const code = readFileSync(join(import.meta.dirname, "../peers/bodies-untiled.wgsl"), "utf8");
  const pipeline = device.createComputePipeline({
    layout: "auto",
    compute: { module: device.createShaderModule({ code }) },
  });
  const { UNIFORM, STORAGE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
  const settings = device.createBuffer({ size: 16, usage: UNIFORM | COPY_DST });
  const [even, odd, velocities] = [0, 1, 2].map(() =>
    device.createBuffer({ size: 16 * STARS, usage: STORAGE | COPY_SRC | COPY_DST }),
  );
  const staging = device.createBuffer({ size: 16 * STARS, usage: MAP_READ | COPY_DST });
  const groupOf = (...positions) => {
    const entries = [settings, ...positions, velocities].map((buffer, binding) => ({ binding, resource: { buffer } }));
    return device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
  };
  const groups = [groupOf(even, odd), groupOf(odd, even)];
  return () =>
    timed(async () => {
      device.queue.writeBuffer(even, 0, Float32Array.from(rows.flatMap((row) => [...row.slice(1, 4), row[0]])));
      device.queue.writeBuffer(velocities, 0, Float32Array.from(rows.flatMap((row) => [...row.slice(4), 0])));
      for (let step = 0; step <= STEPS; step++) {
        device.queue.writeBuffer(settings, 0, Float32Array.of(step % STEPS ? STEP : STEP / 2, STEP, SOFTENING));
        const encoder = device.createCommandEncoder();
        const pass = encoder.beginComputePass();
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, groups[step % 2]);
        pass.dispatchWorkgroups(STARS / 128);
        pass.end();
        if (step === STEPS) encoder.copyBufferToBuffer(velocities, 0, staging, 0, 16 * STARS);
        device.queue.submit([encoder.finish()]);
      }
      await staging.mapAsync(GPUMapMode.READ);
      const answer = new Float32Array(staging.getMappedRange()).filter((_, i) => i % 4 === 0);
      staging.unmap();
      return answer;
    });
}

function byBody(study, options) {
  return async () => {
    const { seconds, answer: result } = await timed(() => solve(study, options));
    return { seconds, answer: result.bodies.final.vx, result };
  };
}

async function cluster(peer) {
  const model = { bodies: { plummer: STARS }, parameters: { softening: SOFTENING } };
  const study = { model, method: "verlet", time: [0, STEPS * STEP], step: STEP };
  const { final } = (await solve({ ...study, time: [0, 0] })).bodies;
  const rows = Array.from({ length: STARS }, (_, i) => [1 / STARS, ...KEYS.map((key) => final[key][i])]);
  const file = handOver(rows);
  const run = (changes, device) => byBody({ ...study, ...changes }, { device });
  heading(`A Plummer sphere: ${STARS} bodies, ${STEPS} steps of Verlet`);
  const onCpu = await race({
    "C++ double loop": () => peer("pairs", file, STEPS, STEP, SOFTENING),
    f64: run(ONE_THREAD),
    "f64, two threads": run({ backend: "cpu", threads: 2 }),
    f32: run({ ...ONE_THREAD, precision: "f32" }),
  });
  const device = await benchDevice();
  console.log(`  (GPU: ${adapterName(device)})`);
  const onGpu = await race({
    "untiled WGSL": untiledShader(device, rows),
    "tiled WGSL": run({ backend: "gpu", precision: "f32", verify: false }, device),
  });
  const results = { ...onCpu, ...onGpu };
  for (const [label, result] of Object.entries(results))
    mustMatch(label, result, results["C++ double loop"], /f32|WGSL/.test(label) ? 1e-5 : 1e-12);
  rates(results, (STEPS + 1) * STARS * (STARS - 1), " M pairs/s");
  speedUp("Cluster: f64 over the C++ double loop", results.f64, results["C++ double loop"], 1);
  speedUp("Cluster: two threads over one", results["f64, two threads"], results.f64);
  speedUp("Cluster: tiled over untiled WGSL", results["tiled WGSL"], results["untiled WGSL"]);
  const { verified } = await race({ verified: run({ backend: "gpu", precision: "f32" }, device) }, 1);
  const { verifyMs, totalMs } = verified.result.run.timings;
  figure("Cluster: share of a GPU run spent verifying", verifyMs / totalMs, "", { atMost: 0.2 });
}

async function planets(peer) {
  const lines = readFileSync(OUTER, "utf8").trim().split("\n").slice(1);
  const file = handOver(lines.map((line) => line.split(",").slice(1)));
  const odeint = (members, steps) => () => peer("planets", file, members, DAYS, steps, G);
  const using = (method) => (count, steps) => {
    const ensemble = { Jupiter_x: { from: -3.503, to: -3.502, count } };
    const model = { bodies: OUTER, parameters: { G } };
    return ours({ ...ONE_THREAD, model, ensemble, method, time: [0, DAYS], step: DAYS / steps }, "Jupiter_x");
  };
  const reference = (await using("blanes-casas-rkn-8")(2, 4000)()).answer;
  const contenders = {
    odeint,
    "blanes-moan-rkn-4": using("blanes-moan-rkn-4"),
    "blanes-moan-rkn-6": using("blanes-moan-rkn-6"),
  };
  for (const error of [1e-4, 1e-7]) {
    const stepsFor = async (contender) => {
      let steps = 200;
      // A method may pass at one step by luck, so it must pass at the next too.
      const passes = async (count) => largestDifference((await contender(2, count)()).answer, reference) <= error;
      while (!((await passes(steps)) && (await passes(Math.ceil(1.1 * steps))))) steps = Math.ceil(1.1 * steps);
      return steps;
    };
    const entries = [];
    for (const [name, contender] of Object.entries(contenders))
      entries.push([name, contender(SYSTEMS, await stepsFor(contender))]);
    heading(`${SYSTEMS} outer solar systems over ${DAYS} days, with Jupiter to ${error} AU, on one thread`);
    const results = await race(Object.fromEntries(entries));
    speedUp(`Planets to ${error}: blanes-moan-rkn-4 over odeint`, results["blanes-moan-rkn-4"], results.odeint);
    speedUp(`Planets to ${error}: blanes-moan-rkn-6 over odeint`, results["blanes-moan-rkn-6"], results.odeint, 2);
  }
}

async function asteroids() {
  const [count, steps] = [100_000, 100];
  const bodies = [
    { name: "Sun", mass: 1 },
    { name: "Jupiter", mass: 1e-3, a: 5.2, e: 0.05 },
    {
      name: "asteroid",
      count,
      mass: 0,
      a: { uniform: [2, 3.5] },
      e: { uniform: [0, 0.2] },
      M: { uniform: [0, "2*pi"] },
    },
  ];
  const run = (method) => byBody({ ...ONE_THREAD, model: { bodies }, method, time: [0, steps], step: 1 });
  heading(`${count} asteroids under Jupiter, ${steps} steps, on one thread, with the time to set them up`);
  rates(await race({ verlet: run("verlet"), "wisdom-holman": run("wisdom-holman") }, 2), count * steps);
}

export default async function manyBodies() {
  const peer = cppPeer("bodies", { packages: ["libboost-dev"] });
  await cluster(peer);
  await planets(peer);
  await asteroids();
}
