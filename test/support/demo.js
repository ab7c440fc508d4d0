// Drives the built demo page as a visitor does: by its address, its controls and its downloads.
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { decode } from "fast-png";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchBrowser } from "./browser.js";
import { COMMAND, csvRows, start } from "./command.js";
import { ROOT } from "./studies.js";

/** Small, since software draws every pixel. */
const WINDOW = { width: 900, height: 560 };

export const galleryStudy = (scene) => readFileSync(join(ROOT, "demo/studies", `${scene}.toml`), "utf8");

export const linkTo = (scene, study, view = {}) =>
  `#v1.${deflateSync(JSON.stringify({ scene, study, view })).toString("base64url")}`;

/** Starts `liouville demo`. */
export async function serveDemo() {
  const server = start(process.execPath, [COMMAND, "demo", "--port", "0"]);
  await Promise.race([once(server.child.stdout, "data"), server.done]);
  expect(server.output.stderr).toBe("");
  return { url: /http:\S*\//.exec(server.output.stdout)[0], stop: () => (server.child.kill(), server.done) };
}

/** Gives a suite a server and a browser. Returns the function that opens the page for one test. */
export function useDemo({ webgpu }) {
  let [server, browser] = [];
  beforeAll(async () => ([server, browser] = await Promise.all([serveDemo(), launchBrowser({ webgpu })])));
  afterAll(() => Promise.all([server?.stop(), browser?.close()]));
  return async (hash = "", { url = server.url, viewport = WINDOW, scheme = "light" } = {}) => {
    const page = await browser.newPage();
    const errors = [];
    page.setDefaultTimeout(300_000);
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("request", (request) => {
      if (/^https?:/.test(request.url()) && !request.url().startsWith(url)) errors.push(`requested ${request.url()}`);
    });
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await page.setViewport(viewport);
    await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: scheme }]);
    await page.goto(url + hash);
    return new Visit(page);
  };
}

class Visit {
  constructor(page) {
    this.page = page;
  }

  text(selector) {
    return this.page.$eval(selector, (element) => element.textContent);
  }

  /** What the figure shows, as it tells a screen reader. */
  label() {
    return this.page.$eval("#figure", (figure) => figure.ariaLabel ?? "");
  }

  /** Waits until `read` gives something that passes, and returns that. Fails at once on a fault, unless one is `allowed`. */
  async until(read, passes, allowed = false) {
    for (const started = Date.now(); ; await new Promise((resolve) => setTimeout(resolve, 80))) {
      const value = await read();
      if (passes instanceof RegExp ? passes.test(value) : passes(value)) return value;
      if (!allowed) expect(await this.text("#fault")).toBe("");
      if (Date.now() - started > 240_000) throw new Error(`still ${JSON.stringify(value)}, and not ${passes}`);
    }
  }

  shows(selector, pattern, allowed = selector === "#fault") {
    return this.until(() => this.text(selector), pattern, allowed);
  }

  draws(pattern, allowed) {
    return this.until(() => this.label(), pattern, allowed);
  }

  /** Waits until the scene has finished or paused, and has been checked. */
  rests() {
    return this.until(() => this.page.evaluate(() => document.body.dataset.state), /still/);
  }

  async pauseAfter(time) {
    await this.draws((label) => Number(/t = ([\d.]+)/.exec(label)?.[1]) >= time);
    await this.page.click("#pause");
    await this.rests();
  }

  /** Selects the first such text in the editor, and types over it. */
  async retype(old, replacement) {
    await this.page.waitForSelector(".cm-content");
    await this.page.focus(".cm-content");
    const found = await this.page.evaluate((wanted) => {
      getSelection().collapse(document.querySelector(".cm-content"), 0);
      return window.find(wanted, true);
    }, old);
    expect(found).toBe(true);
    await this.page.keyboard.sendCharacter(replacement);
  }

  /** The page's worker. */
  async stage() {
    const find = () => this.page.workers().find((worker) => worker.url().startsWith("http"));
    return this.until(find, Boolean);
  }

  /** Counts the calls of some functions in the page's worker, from now on. */
  async countCalls(...paths) {
    const worker = await this.stage();
    await worker.evaluate((all) => {
      globalThis.calls = {};
      for (const path of all) {
        const [steps, name] = [path.split(".").slice(0, -1), path.split(".").at(-1)];
        const owner = steps.reduce((object, step) => object[step], globalThis);
        const original = owner[name];
        globalThis.calls[name] = 0;
        owner[name] = function (...args) {
          globalThis.calls[name]++;
          return original.apply(this, args);
        };
      }
    }, paths);
    return () => worker.evaluate(() => globalThis.calls);
  }

  async download(button) {
    const downloadPath = mkdtempSync(join(tmpdir(), "liouville-"));
    const session = await this.page.browser().target().createCDPSession();
    try {
      await session.send("Browser.setDownloadBehavior", {
        behavior: "allowAndName",
        downloadPath,
        eventsEnabled: true,
      });
      const saved = new Promise((resolve) =>
        session.on("Browser.downloadProgress", ({ state, guid }) => state !== "inProgress" && resolve(guid)),
      );
      await this.page.click(button);
      return readFileSync(join(downloadPath, await saved));
    } finally {
      await session.detach();
      rmSync(downloadPath, { recursive: true });
    }
  }

  async study() {
    return String(await this.download("#save-study"));
  }

  /** The downloaded CSV, with numbers as numbers. */
  async rows() {
    const rows = csvRows(String(await this.download("#save-csv")));
    const parse = ([name, cell]) => [name, Number.isNaN(Number(cell)) ? cell : Number(cell)];
    return rows.map((row) => Object.fromEntries(Object.entries(row).map(parse)));
  }

  /** Counts the coloured pixels of the downloaded picture, in a part that leaves out the colour bar by default. */
  async coloured([left, right] = [0.15, 0.75], [top, bottom] = [0.1, 0.5]) {
    const { width, height, data, channels } = decode(await this.download("#save-png"));
    let count = 0;
    for (let row = Math.round(top * height); row < bottom * height; row++) {
      for (let column = Math.round(left * width); column < right * width; column++) {
        const rgb = data.subarray((row * width + column) * channels).subarray(0, 3);
        if (Math.max(...rgb) - Math.min(...rgb) > 40) count++;
      }
    }
    return count;
  }
}
