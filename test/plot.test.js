// Pictures: which one a study gets, what is in it, and that its pixels lie where its axes say.
import { existsSync, readFileSync } from "node:fs";
import { decode } from "fast-png";
import { describe, expect, test } from "vitest";
import { choosePicture } from "../src/io/pictures/choose.js";
import { Cloud } from "../src/io/pictures/cloud.js";
import { Scale } from "../src/io/plot/scale.js";
import { toSvg } from "../src/io/plot/svg.js";
import { runProblem } from "../src/run/run.js";
import { prepare } from "../src/run/solve.js";
import { workspace } from "./support/command.js";
import { scalar } from "./support/studies.js";

async function figureOf(study, options = {}) {
  const problem = await prepare(study);
  const picture = choosePicture(problem, { first: 0, count: problem.ensemble.size }, options)();
  await runProblem(problem, { begin() {}, write: picture.add }, { started: 0 });
  const figure = picture.figure();
  expect(toSvg(figure).replace(/base64,[^"]*/g, "")).not.toMatch(/NaN|undefined|Infinity/);
  return figure;
}
const panelOf = async (study, options) => (await figureOf(study, options)).panels[0];
const rounded = (values) => Array.from(values, (value) => Number(value.toPrecision(5)));

/** y = a·t + b */
const line = (ensemble, rest) =>
  scalar("a", "b", { parameters: { a: 1, b: 0, c: 0 }, ensemble, time: [0, 1], method: "euler", step: 0.5, ...rest });
const oscillator = {
  model: { coordinates: { x: "px", y: "py" }, hamiltonian: "(px^2 + py^2 + x^2 + w^2*y^2)/2", parameters: { w: 1 } },
  ensemble: { x: 1, px: 0, y: 0, py: [1, 2] },
  time: [0, 7],
  events: { cut: { when: "x", direction: "up" } },
};

describe("the picture", () => {
  test("of two axes is a map, whichever way they run", async () => {
    const { x, y, color, layers } = await panelOf(line({ a: [100, 1, 10], b: { from: 0.5, to: 0, count: 2 } }));
    expect([x.label, x.log, y.label, y.log, color.label]).toEqual(["a", true, "b", false, "final y"]);
    expect(layers[0]).toMatchObject({ kind: "heatmap", x: [1, 10, 100], y: [0, 0.5] });
    expect([...layers[0].values]).toEqual([1, 10, 100, 1.5, 10.5, 100.5]);
  });

  test("of a map averages further axes, names failures, and takes the columns asked for", async () => {
    const study = line({ a: [1, 2], b: [0, 10], c: [-1, 1], y: "b + sqrt(c)" });
    const { panels, note } = await figureOf(study, { x: "c", y: "a", color: "y" });
    const { values, marks } = panels[0].layers[0];
    expect([[...values], [...marks.codes], marks.keys[0].label]).toEqual([
      [NaN, 7, NaN, 8],
      [1, 0, 1, 0],
      "invalid-start",
    ]);
    expect(note).toBe("A cell is the mean of up to 2 members. Left out: 4 of 8 members, which failed.");
  });

  test("of a fine grid has no more cells than pixels", async () => {
    const [{ x, values }] = (await panelOf(line({ a: { from: 0, to: 5999, count: 6000 }, b: [0, 1] }))).layers;
    expect([x.length, x[0], x.at(-1), values[0], values[1199]]).toEqual([1200, 2, 5997, 2, 5997]);
  });

  test("of one axis is a curve of the observable, with the range of its samples", async () => {
    const study = line({ a: [1, 2, 3], b: { uniform: [0, 1] } }, { samples: 400, observe: { z: { final: "2*y" } } });
    const { y, layers } = await panelOf(study);
    expect([y.label, layers.map(({ kind }) => kind)]).toEqual(["z", ["band", "line"]]);
    [layers[0].low, layers[1].y, layers[0].high].forEach((values, i) => expect(values[2]).toBeCloseTo(6 + i, 0.5));
  });

  test("of events is a section in the coordinates that they leave free", async () => {
    const { x, y, layers } = await panelOf(oscillator);
    expect([x.label, y.label, rounded(layers[0].x), [...layers[0].groups]]).toEqual(["y", "py", [-1, -2], [0, 1]]);
  });

  test("of events along a parameter is a bifurcation diagram", async () => {
    const ensemble = { x: 1, px: 0, y: 1, py: 0, w: { from: 1, to: 2, count: 11 } };
    const { x, y, layers } = await panelOf({ ...oscillator, ensemble });
    expect([x.label, y.label, layers[0].x.length]).toEqual(["w", "y", 11]);
    layers[0].x.forEach((w, i) => expect(layers[0].y[i]).toBeCloseTo(Math.cos(1.5 * Math.PI * w), 4));
  });

  test("of a few saved members is their trajectories", async () => {
    const { layers } = await panelOf(line({ a: [1, 2] }, { save: { count: 3 } }));
    expect(layers.map(({ label, y }) => [label, ...y])).toEqual([
      ["a = 1", 0, 0.5, 1],
      ["a = 2", 0, 1, 2],
    ]);
  });

  test("of many saved members is a band, the same as that of their statistics", async () => {
    const study = line({ a: { from: 0, to: 2, count: 1001 } }, { save: { count: 3 } });
    const { layers } = await panelOf(study);
    expect([rounded(layers[0].y), [...layers[2].high]]).toEqual([
      [0, 0.5, 1],
      [0, 1, 2],
    ]);
    expect((await panelOf({ ...study, statistics: true })).layers).toEqual(layers);
  });

  test("of bodies is their orbits", async () => {
    const bodies = [
      { name: "Sun", mass: 1 },
      { name: "Earth", mass: 0, x: 1, vy: 1 },
    ];
    const { equalScales, layers } = await panelOf({ model: { bodies }, time: [0, "pi"], save: { count: 3 } });
    expect([equalScales, layers[3].label]).toEqual([true, "Earth"]);
    [1, 0, -1].forEach((x, i) => expect(layers[2].x[i]).toBeCloseTo(x, 4));
  });

  test("of random members is a scatter, or with many inputs a histogram", async () => {
    const draw = { uniform: [0, 1] };
    const [points] = (await panelOf(line({ a: draw, y: 0 }, { samples: 50 }))).layers;
    expect([points.kind, points.x.length, points.y]).toEqual(["scatter", 50, points.x]);
    const [bars] = (await panelOf(line({ a: draw, b: draw, c: draw }, { samples: 500 }))).layers;
    expect(bars.high.reduce((a, b) => a + b) / 2).toBe(500);
  });

  test.each(["map", "curve", "paths", "band", "scatter", "histogram", "events"])(
    "%s is drawn even if every member fails",
    async (kind) => {
      const rest = { save: { count: 2 }, events: { e: { when: "y" } } };
      const { panels } = await figureOf(line({ a: [1, 2], b: [1, 2], y: "sqrt(-b)" }, rest), { kind });
      expect(panels).toHaveLength(1);
    },
  );

  test.each([
    [{ color: "yy" }, /--plot-color: "yy" is not a column. Did you mean "y"/],
    [{ kind: "map", x: "steps" }, /--plot-x: "steps" is not a grid axis/],
    [{ kind: "paths" }, /needs each member's saved states/],
    [{ kind: "mop" }, /Did you mean "map"/],
    [{ range: "y=0:1", log: "y" }, /on a log scale start above 0/],
    [{ event: "e" }, /--plot-event: this does not apply/],
  ])("refuses %j", (options, message) =>
    expect(figureOf(line({ a: [1, 2], b: [1, 2] }), options)).rejects.toThrow(message),
  );
});

test("a cloud keeps an even share of very many points", () => {
  const cloud = new Cloud(1);
  cloud.add([new Float64Array(2_500_000).map((_, i) => i)], () => true);
  const [kept] = cloud.columns;
  expect(kept.length / 625_000).toBeCloseTo(1, 2);
  expect(kept[kept.length >> 1] / 1_250_000).toBeCloseTo(1, 1.5);
  expect(cloud.note("points")).toMatch(/of 2,500,000 points/);
});

test.each([
  [[0, 1], false, "v", "0.0 0.2 0.4 0.6 0.8 1.0"],
  [[-2e-9, 2e-9], false, "v / 10⁻⁹", "−2 −1 0 1 2"],
  [[1e6, 1e6 + 0.5], false, "v − 10⁶", "0.0 0.1 0.2 0.3 0.4 0.5"],
  [[1e-3, 10], true, "v", "10⁻³ 10⁻² 10⁻¹ 10⁰ 10¹"],
])("the ticks of %j", (range, log, label, labels) => {
  const ticks = new Scale({ label: "v", log }, range, 0).ticks(5);
  expect([ticks.label, ticks.major.map((tick) => tick.label).join(" ")]).toEqual([label, labels]);
});

describe("--plot", () => {
  const study = line({ a: [0, 1], b: [0, 2] }, { observe: { '<b>&"\u0001': { final: "y" } } });

  test("draws a PNG with the least value at the lower left, and the largest at the upper right", async () => {
    const { run, path } = workspace({ "a.json": study });
    expect(await run("run", "a.json", "--plot", "a.PNG", "--quiet")).toMatchObject({ status: 0, stderr: "" });
    const { width, height, data, channels } = decode(readFileSync(path("a.PNG")));
    const at = (x, y) =>
      [...data.subarray(channels * (Math.round(y * height) * width + Math.round(x * width)))].slice(0, 3);
    expect([at(0.25, 0.7), at(0.65, 0.2)]).toEqual([
      [0x44, 0x01, 0x54],
      [0xfd, 0xe7, 0x25],
    ]);
  });

  test("keeps names as text in an SVG", async () => {
    const { run, read } = workspace({ "a.json": study });
    await run("run", "a.json", "--plot", "a.svg", "--plot-title", "</text><script>");
    expect(read("a.svg")).toContain(">&#60;b&#62;&#38;&#34; </text>");
    expect(read("a.svg")).not.toContain("<script");
  });

  test.each([
    [["--plot", "a.jpg"], /must end in .png or .svg/],
    [["--plot", "none/a.png"], /cannot write to none/],
    [["--plot", "a.png", "--plot-color", "q"], /"q" is not a column/],
    [["--plot-x", "a"], /--plot-x needs --plot/],
  ])("%j fails before the run", async (flags, message) => {
    const { run, path } = workspace({ "a.json": { ...study, time: [0, 1e12] } });
    expect(await run("run", "a.json", ...flags)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
    expect(existsSync(path("a.png"))).toBe(false);
  });
});
