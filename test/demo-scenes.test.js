// Every scene of the demo draws, and has the right numbers behind it, with WebGPU and without.
import { describe, expect, test } from "vitest";
import { parseStudy, solve } from "../src/node.js";
import { galleryStudy, linkTo, useDemo } from "./support/demo.js";
import { CPU } from "./support/studies.js";

const largest = (rows, size) => Math.max(...rows.map((row) => Math.abs(size(row))));

describe.each([
  { webgpu: true, label: "with WebGPU" },
  { webgpu: false, label: "without WebGPU" },
])("$label", ({ webgpu }) => {
  const open = useDemo({ webgpu });

  /** A scene of the gallery that asks for the GPU, and has been made smaller. */
  async function openSmaller(scene, changes, view) {
    const smaller = changes.reduce((text, [old, replacement]) => {
      expect(text).toContain(old);
      return text.replaceAll(old, replacement);
    }, galleryStudy(scene));
    const visit = await open(linkTo(scene, `backend = "gpu"\n${smaller}`, view));
    await visit.shows("#adapter", webgpu ? /^GPU: .*swiftshader/i : /^CPU: WebAssembly SIMD/);
    if (!webgpu) expect(await visit.text("#notes")).toMatch(/no WebGPU, so CPU workers compute and a 2D canvas draws/);
    return { visit, study: { ...parseStudy(smaller), ...CPU } };
  }

  async function expectChecked(visit, members) {
    expect(await visit.text("#verdict")).toMatch(webgpu ? /The CPU agrees|Correct, but sensitive/ : /Not checked/);
    expect(await visit.text("#failed")).toBe(`0 of ${members}`);
    expect(await visit.text("#speed")).toMatch(/^[1-9]/);
    expect(await visit.coloured()).toBeGreaterThan(50);
  }

  test("the cloud follows the Lorenz equations", async () => {
    const { visit, study } = await openSmaller("cloud", [["1_000_000", "2000"]]);
    await visit.pauseAfter(0.3);
    const rows = await visit.rows();
    const { final } = await solve({ ...study, time: [0, rows[0].t], method: "dop853", tolerance: 1e-11 });
    expect(rows.length).toBe(2000);
    expect(
      largest(
        rows.map((row, i) => row.z - final.z[i]),
        Number,
      ),
    ).toBeLessThan(0.01);
    await expectChecked(visit, "2,000");
  });

  test("the cloud's dots lie where its members are", async () => {
    const study = `time = [0, 1]\nstep = 0.1\nsamples = 5000\nmodel.equations = { x = 0, y = 0 }
      ensemble = { x = { uniform = [1, 3] }, y = { uniform = [7, 9] } }`;
    const visit = await open(linkTo("cloud", study, { xRange: [0, 10], yRange: [0, 10] }));
    await visit.draws(/5,000 members/);
    expect(await visit.coloured([0.15, 0.4], [0.1, 0.4])).toBeGreaterThan(1000);
    expect(await visit.coloured([0.4, 0.8], [0.1, 0.85])).toBe(0);
    expect(await visit.coloured([0.15, 0.4], [0.4, 0.85])).toBe(0);
  });

  test("the Poincaré section lies on its plane and its energy shell", async () => {
    const { visit } = await openSmaller(
      "section",
      [
        ["10000", "600"],
        ["count = 28", "count = 4"],
      ],
      { x: "y", y: "py" },
    );
    await visit.pauseAfter(150);
    const rows = await visit.rows();
    expect(rows.length).toBeGreaterThan(12 * 15);
    expect(largest(rows, ({ x }) => x)).toBeLessThan(1e-5);
    expect(largest(rows, ({ y, px, py }) => (px ** 2 + py ** 2 + y ** 2) / 2 - y ** 3 / 3 - 0.12)).toBeLessThan(1e-4);
    expect(rows.every(({ px }) => px > 0)).toBe(true);
    await expectChecked(visit, 12);
  });

  test("the chaos map refines, shows a picked orbit, and zooms", async () => {
    const { visit, study } = await openSmaller("chaos", [
      ["count = 512", "count = 32"],
      ["[0, 16]", "[0, 4]"],
    ]);
    await visit.rests();
    expect(await visit.label()).toMatch(/^32 × 32 members:/);
    const [rows, { observed }] = [await visit.rows(), await solve(study)];
    const name = "Lyapunov exponent";
    expect(
      largest(
        rows.map((row, i) => row[name] - observed[name][i]),
        Number,
      ),
    ).toBeLessThan(0.01);
    await expectChecked(visit, "1,024");

    const { x, y, height } = await (await visit.page.$("#figure")).boundingBox();
    await visit.page.mouse.click(x + 80, y + height / 2);
    await visit.draws(/θ₁ = −2[.\d]*, θ₂ = −0[.\d]*: θ₂ against θ₁/);
    await visit.page.keyboard.press("+");
    await visit.rests();
    expect(await visit.study()).toContain('"θ₁" = { from = -1.5, to = 1.5, count = 32 }');
    expect((await visit.rows())[0]["θ₂_0"]).toBe(-1.5);
  });

  test("the bifurcation diagram doubles its period", async () => {
    // Duffing's oscillator with these constants has period 1 at γ = 0.2, 2 at 0.28 and 4 at 0.29.
    const changes = [
      ["{ from = 0.24, to = 0.56, count = 2400 }", "[0.2, 0.28, 0.29]"],
      ["{ uniform = [-1, 1] }", "1"],
    ];
    const { visit } = await openSmaller("bifurcation", changes, { x: "γ", y: "x" });
    await visit.pauseAfter(500);
    const rows = await visit.rows();
    const period = (member) => {
      const xs = rows
        .filter((row) => row.member === member)
        .map(({ x }) => x)
        .reverse();
      return xs.findIndex((x, i) => i > 0 && Math.abs(x - xs[0]) < 1e-3);
    };
    expect([0, 1, 2].map(period)).toEqual([1, 2, 4]);
    expect(largest(rows, ({ t }) => Math.sin(1.2 * t))).toBeLessThan(1e-3);
    expect(await visit.text("#failed")).toBe("0 of 3");
  });

  test("the star cluster keeps its momentum, and turns", async () => {
    const { visit } = await openSmaller("cluster", [
      ["3072", "200"],
      ["1536", "100"],
    ]);
    await visit.pauseAfter(0.5);
    const rows = await visit.rows();
    // The stars are of one mass, and the two spheres' momenta cancel.
    expect(rows.length).toBe(300);
    expect(Math.abs(rows.reduce((total, { vx }) => total + vx, 0) / 300)).toBeLessThan(1e-4);
    expect(largest(rows, ({ vx }) => vx)).toBeGreaterThan(0.5);
    await expectChecked(visit, 1);
    const before = await visit.download("#save-png");
    await visit.page.focus("#figure");
    await visit.page.keyboard.press("ArrowLeft");
    await visit.rests();
    expect(before.equals(await visit.download("#save-png"))).toBe(false);
  });

  test("the stiff scan switches where it is stiff", async () => {
    const { visit } = await openSmaller("stiff", [
      ["count = 256", "count = 4"],
      ["tolerance = 1e-5", 'tolerance = 1e-4\nprecision = "f32"'],
    ]);
    await visit.rests();
    const rows = await visit.rows();
    expect(
      largest(
        rows.filter((row) => row["μ"] === 1),
        (row) => row.stable_share,
      ),
    ).toBe(0);
    // With a = −2 it creeps to rest at x = −2.
    expect(rows[12]).toMatchObject({ μ: 1000, a: -2, x: expect.closeTo(-2, 0) });
    expect(rows[12].stable_share).toBeGreaterThan(0.1);
    await expectChecked(visit, 16);
  });

  test("the symplectic method keeps the energy that RK4 loses", async () => {
    const { visit, study } = await openSmaller("race", []);
    await visit.pauseAfter(20);
    const rows = await visit.rows();
    const [own, rk4] = ["sanz-serna-4", "rk4"].map((method) => rows.findLast((row) => row.method === method));
    const { observed } = await solve({ ...study, method: "rk4", time: [0, rk4.t] });
    expect(rk4.error / observed.error[0]).toBeCloseTo(1, 2);
    expect(own.t).toBe(rk4.t);
    expect(rk4.error / own.error).toBeGreaterThan(20);
    await expectChecked(visit, 2);
  });

  test("moving a node redraws the stability region", async () => {
    const { visit } = await openSmaller("designer", [
      ["count = 200", "count = 8"],
      ["derivatives = 1", "derivatives = 0"],
    ]);
    await visit.rests();
    expect(await visit.label()).toMatch(/^Order 3, A\(89.32°\)-stable/);
    expect(largest(await visit.rows(), ({ y }) => y - Math.cos(10))).toBeLessThan(0.01);
    await expectChecked(visit, 8);
    await visit.page.focus('input[name="node 1"]');
    await visit.page.keyboard.press("Home");
    await visit.draws((label) => !label.includes("89.32"));
    expect(await visit.study()).toContain('nodes = [0, "2/3", 1]');
  });
});
