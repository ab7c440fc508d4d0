// The package as users get it: installed into an empty folder, from a tarball and from a git URL.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build, createServer, preview } from "vite";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { launchBrowser, openPage } from "./support/browser.js";
import { start } from "./support/command.js";
import { fixture, kepler, ROOT, scalar } from "./support/studies.js";

const home = mkdtempSync(join(tmpdir(), "liouville-package-"));
const source = join(home, "source");
afterAll(() => rmSync(home, { recursive: true, force: true }));

/** Without the settings that npm and Vitest hand to their children. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(config_local_prefix|package|lifecycle)|NODE_ENV)/.test(name)),
);

async function succeed(cwd, program, ...args) {
  const { status, stdout, stderr } = await start(program, args, { cwd, env }).done;
  expect(status, `${program} ${args.join(" ")}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

async function install(name, ...args) {
  const folder = join(home, name);
  cpSync(join(ROOT, "test/package"), folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  await succeed(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...args);
  return folder;
}

const folders = {};
beforeAll(async () => {
  // A copy, so that building it cannot disturb other tests, and uncommitted work is tested too.
  mkdirSync(source);
  for (const entry of readdirSync(ROOT).filter((name) => !/^(\.git|node_modules|dist|bench|test)$/.test(name)))
    cpSync(join(ROOT, entry), join(source, entry), { recursive: true });
  const git = (...args) => succeed(source, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", ...args);
  await git("init", "--quiet");
  await git("add", ".");
  await git("commit", "--quiet", "--no-gpg-sign", "--no-verify", "--message", "Copy");
  folders.git = await install("git", `git+${pathToFileURL(source)}`);

  symlinkSync(join(ROOT, "node_modules"), join(source, "node_modules"));
  await succeed(source, "npm", "pack", "--pack-destination", home);
  const tarball = join(
    home,
    readdirSync(home).find((name) => name.endsWith(".tgz")),
  );
  folders.tarball = await install("tarball", tarball);
  folders.bare = await install("bare", tarball, "--omit=optional");
});

const script = async (folder, backend) => JSON.parse(await succeed(folder, process.execPath, "user.mjs", backend));

describe.each(["tarball", "git"])("installed from a %s", (kind) => {
  test("the command runs an example", async () => {
    const command = (...args) => succeed(folders[kind], "node_modules/.bin/liouville", ...args);
    writeFileSync(join(folders[kind], "study.toml"), await command("examples", "henon-heiles"));
    const summary = await command("run", "study.toml", "--set", "y=[0, 0.1]", "--plot", "error.png");
    expect(summary).toMatch(/^members +512 .*512 ok/m);
    expect(readFileSync(join(folders[kind], "error.png")).toString("latin1", 1, 4)).toBe("PNG");
  });

  test.each(["cpu", "gpu"])("a script solves on the %s, and exits by itself", async (backend) =>
    expect(await script(folders[kind], backend)).toEqual({ x: expect.closeTo(Math.exp(-1), 6), backend }),
  );

  test.each([
    ["Node", { module: "NodeNext", lib: ["ES2022"], types: ["node"], typeRoots: [join(ROOT, "node_modules/@types")] }],
    ["a browser", { module: "ESNext", moduleResolution: "Bundler" }],
  ])("a user's file type-checks for %s", async (_, settings) => {
    const compilerOptions = { strict: true, noEmit: true, target: "ES2022", ...settings };
    writeFileSync(join(folders[kind], "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["user.ts"] }));
    expect(await succeed(folders[kind], process.execPath, join(ROOT, "node_modules/typescript/bin/tsc"))).toBe("");
  });
});

test("without the optional webgpu package, auto takes the CPU and gpu says what is missing", async () => {
  expect(await script(folders.bare, "auto")).toEqual({ x: expect.closeTo(Math.exp(-1), 13), backend: "cpu" });
  const { status, stderr } = await start(process.execPath, ["user.mjs", "gpu"], { cwd: folders.bare }).done;
  expect([status, stderr]).toEqual([1, expect.stringContaining('the optional package "webgpu" could not be loaded')]);
});

describe("a fresh Vite app in Chromium", () => {
  let browser;
  beforeAll(async () => void (browser = await launchBrowser({ webgpu: true })));
  afterAll(() => browser?.close());
  const published = fixture("kepler-after-16-steps.json").states;
  const address = { host: "127.0.0.1", port: 0 };

  test.each([
    ["in development", (config) => createServer({ ...config, server: address }).then((server) => server.listen())],
    ["built", (config) => build(config).then(() => preview({ ...config, preview: address }))],
  ])("%s", async (_, serve) => {
    const server = await serve({ root: join(folders.tarball, "app"), configFile: false, logLevel: "error" });
    try {
      const { page, errors } = await openPage(browser, server.resolvedUrls.local[0]);
      const run = (study) => page.evaluate((given) => window.run(given), study);
      for (const [method, backend, precision, digits] of [
        ["verlet", "gpu", "f32", 5],
        ["blanes-moan-rkn-6", "gpu", "f32", 5],
        ["forest-ruth-4", "gpu", "df64", 12],
        ["blanes-moan-rkn-4", "cpu", "f64", 12],
      ]) {
        const { last, verdict } = await run({ ...kepler, method, backend, precision, time: [0, 2], step: 0.125 });
        expect(Object.values(last)).toEqual(published[method].map((value) => expect.closeTo(Number(value), digits)));
        expect(verdict).toBe(backend === "gpu" ? "agrees" : "skipped");
      }
      const long = scalar(
        "-y",
        { from: 0, to: 1, count: 8192 },
        { method: "rk4", time: [0, 1], step: 1e-4, threads: 2 },
      );
      expect(await run(long)).toMatchObject({ last: { y: expect.closeTo(Math.exp(-1), 13) }, backend: "cpu" });
      expect([page.workers().length, await page.evaluate("crossOriginIsolated"), errors]).toEqual([2, false, []]);
    } finally {
      await server.close();
    }
  });
});
