// The demo page around its scenes: editing, sharing, falling back, and the ways in which it is served.
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import sirv from "sirv";
import { describe, expect, onTestFinished, test } from "vitest";
import { workspace } from "./support/command.js";
import { galleryStudy, linkTo, serveDemo, useDemo } from "./support/demo.js";
import { fixture, ROOT } from "./support/studies.js";

const SMALL_CLOUD = galleryStudy("cloud").replace("1_000_000", "500");
const timeIn = (label) => Number(/t = ([\d.]+)/.exec(label)[1]);

/** Moves ρ from 28 to 0, and waits until the members have felt it. */
async function slideRho(visit) {
  await visit.page.focus('input[name="ρ"]');
  await visit.page.keyboard.press("Home");
  const moved = timeIn(await visit.label());
  await visit.draws((label) => timeIn(label) > moved + 1);
  await visit.page.click("#pause");
  await visit.rests();
  expect(await visit.study()).toMatch(/^"?ρ"? = 0\n"β"/m);
  expect(Math.max(...(await visit.rows()).map(({ z }) => z))).toBeLessThan(10);
}

describe("with WebGPU", () => {
  const open = useDemo({ webgpu: true });

  test("it opens running on the GPU, reads nothing back at each frame, and outlives the device", async () => {
    const visit = await open();
    await visit.draws(/[\d,]{6,} members at t/);
    expect(await visit.text("#adapter")).toMatch(/^GPU/);
    await visit.page.select('select[name="members"]', "10,000");
    await visit.draws(/^10,000 members/);
    await visit.shows("#verdict", /agrees|sensitive/);
    const calls = await visit.countCalls("GPUBuffer.prototype.mapAsync", "GPURenderPassEncoder.prototype.draw");
    // Members are counted once a second, so a slow machine may read at some frames.
    let last = await calls();
    await visit.until(calls, (now) => {
      const quiet = now.draw >= last.draw + 2 && now.mapAsync === last.mapAsync;
      if (now.mapAsync !== last.mapAsync) last = now;
      return quiet;
    });

    await (
      await visit.stage()
    ).evaluate(() => {
      GPUDevice.prototype.createBindGroup = new Proxy(GPUDevice.prototype.createBindGroup, {
        apply: (create, device, args) => (device.destroy(), create.apply(device, args)),
      });
    });
    await visit.shows("#notes", /The GPU was lost, so CPU workers compute/);
    expect(await visit.text("#adapter")).toMatch(/^CPU/);
    await visit.pauseAfter(0.2);
    expect(await visit.coloured([0.15, 0.75], [0.1, 0.85])).toBeGreaterThan(200);
  });

  test("a slider compiles nothing, and the lists change the backend and the precision", async () => {
    const visit = await open(linkTo("cloud", SMALL_CLOUD));
    await visit.shows("#verdict", /agrees|sensitive/);
    const calls = await visit.countCalls("GPUDevice.prototype.createShaderModule");
    await slideRho(visit);
    expect(await calls()).toEqual({ createShaderModule: 0 });
    await visit.page.select("#method", "euler");
    await visit.page.select("#precision", "df64");
    await visit.shows("#numerics", /^euler in df64$/);
    expect((await calls()).createShaderModule).toBeGreaterThan(0);
    await visit.page.select("#backend", "cpu");
    await visit.shows("#numerics", /^euler in f64$/);
    expect(await visit.text("#adapter")).toMatch(/^CPU/);
  });

  test("the CPU takes over from a GPU that computes wrongly", async () => {
    const visit = await open(linkTo("cloud", SMALL_CLOUD));
    await visit.draws(/500 members/);
    await (
      await visit.stage()
    ).evaluate(() => {
      GPUDevice.prototype.createShaderModule = new Proxy(GPUDevice.prototype.createShaderModule, {
        apply: (create, device, [{ code }]) => create.call(device, { code: code.replaceAll("1.0625f", "1.125f") }),
      });
    });
    await visit.retype("x*y - β*z", "1.0625*x*y - β*z");
    await visit.shows("#verdict", /The CPU disagrees/);
    expect(await visit.text("#notes")).toMatch(/computes wrongly.*so CPU workers compute/);
    expect(await visit.text("#adapter")).toMatch(/^CPU/);
  });

  test("the benchmark runs on both backends, and offers JSON", async () => {
    const visit = await open("#designer");
    await visit.rests();
    await visit.page.click("#benchmark-open");
    await visit.page.select("#benchmark-seconds", "0.1");
    await visit.page.click("#benchmark-start");
    await visit.shows("#benchmark-message", /145 ms/);
    const { format, runs } = JSON.parse(await visit.download("#benchmark-save"));
    expect([format, ...runs.map((run) => run.backend)]).toEqual([1, "gpu", "cpu", "gpu", "cpu", "gpu", "cpu"]);
    expect(runs[0]).toMatchObject({ name: "lorenz-fixed", steps: 1000 * runs[0].members, verdict: "agrees" });
    expect(await visit.page.$$eval("#benchmark-rows tr", (rows) => rows.length)).toBe(6);
  });
});

describe("without WebGPU", () => {
  const open = useDemo({ webgpu: false });

  test("every scene of the gallery draws, from static files under any path", async () => {
    const files = sirv(join(ROOT, "dist/demo"));
    const server = createServer((request, response) => {
      request.url = request.url.startsWith("/a/b/") ? request.url.slice(4) : "/missing";
      files(request, response);
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    onTestFinished(() => void server.close());
    const visit = await open("", { url: `http://127.0.0.1:${server.address().port}/a/b/` });
    const links = await visit.page.$$("#gallery a");
    const labels = [
      /members at/,
      /crossings of 84/,
      /θ₂ against θ₁/,
      /x against γ/,
      /4,608 bodies/,
      /a against μ/,
      /drift of energy/,
      /Order 6, A\(79.44°\)/,
    ];
    expect(links.length).toBe(labels.length);
    for (const [i, link] of links.entries()) {
      await link.press("Enter");
      await visit.draws(labels[i]);
    }
  });

  test("a formula is broken, marked at its place, and mended", async () => {
    const visit = await open(linkTo("cloud", SMALL_CLOUD));
    await visit.draws(/500 members/);
    await visit.retype("x*y - β*z", "x*y - β*zz");
    await visit.shows("#fault", /^model.equations.z: unknown name "zz". Did you mean "z"\?$/);
    expect(await visit.text(".cm-lintRange-error")).toBe("zz");
    expect(await visit.text("#held-back")).toMatch(/last study that ran/);
    await visit.retype("samples", "sampels");
    await visit.shows("#fault", /unknown key "sampels"/);
    expect(await visit.text(".cm-lintRange-error")).toBe("sampels");
    await visit.retype("sampels = 500", "samples = = 7");
    await visit.shows("#fault", /^line 5, column 11: not valid TOML/);
    expect(await visit.text(".cm-lintRange-error")).toBe("=");
    await visit.retype("= = 7", "= 7");
    await visit.retype("x*y - β*zz", "-z");
    await visit.draws(/^7 members/, true);
    await visit.shows("#fault", /^$/);
    await visit.pauseAfter(0.1);
    for (const { z, z_0, t } of await visit.rows()) expect(z).toBeCloseTo(z_0 * Math.exp(-t), 9);
    await visit.page.click("#reset");
    await visit.draws(/t = 0.0:/);
  });

  test("a slider compiles nothing, and finds a key that has no quotes", async () => {
    const visit = await open(linkTo("cloud", SMALL_CLOUD.replace('"σ"', "σ").replace('"ρ"', "ρ")));
    await visit.draws(/500 members at t = 0.[1-9]/);
    const calls = await visit.countCalls("WebAssembly.compile");
    await slideRho(visit);
    expect(await calls()).toEqual({ compile: 0 });
  });

  test("a share link holds the study and the view, and its text stays text", async () => {
    const markup = "<img src=x onerror=document.title='ran'>";
    const study = galleryStudy("designer").replace("error =", `"${markup}" =`);
    const visit = await open(linkTo("designer", `# </script>${markup}\n${study}`));
    await visit.draws(/<img src=x/);
    await visit.retype("step = 0.5", "step = 0.25 # ω, 𝜔");
    await visit.page.click("#zoom-in");
    await visit.page.click("#share");
    await visit.shows("#notice-text", /link/);
    await visit.rests();
    const [text, picture] = [await visit.study(), await visit.download("#save-png")];
    expect(text).toContain("step = 0.25 # ω, 𝜔");

    const second = await open(await visit.page.evaluate(() => location.hash));
    await second.rests();
    expect(await second.study()).toBe(text);
    expect(picture.equals(await second.download("#save-png"))).toBe(true);
    expect(await second.page.evaluate(() => [document.title, document.images.length])).toEqual([
      "Method designer · Liouville",
      1,
    ]);
  });

  test("a link of version 1 keeps opening, and a bad link says what is wrong", async () => {
    const { link, study } = fixture("demo-link-v1.json");
    const visit = await open(link);
    await visit.draws(/^300 members at .*: θ against __proto__/);
    expect(await visit.study()).toBe(study);
    const bomb = `#v1.${deflateSync(Buffer.alloc(2e7, " ")).toString("base64url")}`;
    for (const [hash, message] of [
      [link.slice(0, -20), /damaged/],
      [link.replace("v1", "v2"), /newer version/],
      [linkTo("cloud", study, { xRange: ["a", 1] }), /damaged/],
      [linkTo("constructor", study), /does not have/],
      [bomb, /too long/],
    ]) {
      await visit.page.evaluate((next) => (location.hash = next), hash);
      await visit.shows("#notice-text", message);
    }
  });

  test("a link that asks for huge work leaves the page in hand", async () => {
    const visit = await open(linkTo("cloud", SMALL_CLOUD.replace("500", "1e10").replace("0.002", "1e-11")));
    await visit.shows("#notes", /10,000,000,000 members. This page holds/);
    await visit.draws(/members at t = 0.0/);
    const goTo = (hash) => visit.page.evaluate((next) => (location.hash = next), hash);
    await goTo(linkTo("race", galleryStudy("race").replace("0.06", "1e-9")));
    await visit.shows("#fault", /Save less often/);
    // Planning these saves visits every member, with no pause.
    const endless = `time = [0, "k"]\nsave = { every = 1 }\nsamples = 1e10\nensemble = { y = 1, k = { uniform = [1, 2] } }
      model = { equations = { y = "-y" }, parameters = { k = 1 } }`;
    await goTo(linkTo("chaos", endless));
    await visit.shows("#editor", /samples = 1e10/, true);
    await visit.page.click('a[href="#designer"]');
    await visit.draws(/Order 6/, true);
  });

  test.each(["light", "dark"])("it fits a phone, in %s", async (scheme) => {
    const visit = await open("#designer", { scheme, viewport: { width: 360, height: 640, isMobile: true } });
    await visit.rests();
    const layout = await visit.page.evaluate(() => ({
      width: document.documentElement.scrollWidth,
      statusEnd: Math.round(document.querySelector("footer").getBoundingClientRect().bottom),
      light: document.querySelector("#figure").getContext("2d").getImageData(0, 0, 1, 1).data[0] > 128,
    }));
    expect(layout).toEqual({ width: 360, statusEnd: 640, light: scheme === "light" });
  });
});

test("the command serves only the page, and explains a port that it cannot use", async () => {
  const { url, stop } = await serveDemo();
  onTestFinished(stop);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  expect((await fetch(`${url}cli.js`)).status).toBe(404);
  const { run } = workspace();
  expect(await run("demo", "--port", new URL(url).port)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/in use/),
  });
  expect(await run("demo", "--port", "web")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^--port: expected a port/),
  });
});

test("the command runs the benchmark", async () => {
  const { run } = workspace();
  const quick = ["bench", "--backend", "cpu", "--seconds", "0.001"];
  expect((await run(...quick)).stdout).toMatch(/lorenz-fixed +cpu f32 +64 of 8,388,608[^]*145 ms/);
  expect(JSON.parse((await run(...quick, "--json")).stdout).runs[0]).toMatchObject({ members: 64, steps: 64_000 });
  expect(await run("bench", "--seconds", "soon")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^--seconds/),
  });
});
