import puppeteer from "puppeteer-core";
import { findChrome } from "../../scripts/system.mjs";

const QUIET = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--no-first-run",
];
// With the first flag alone, drawing to a canvas destroys the device.
const SWIFTSHADER = [
  "--enable-unsafe-webgpu",
  "--use-webgpu-adapter=swiftshader",
  "--enable-features=Vulkan",
  "--use-vulkan=swiftshader",
  "--use-angle=swiftshader",
];

export function launchBrowser({ webgpu }) {
  const args = [
    ...QUIET,
    ...(webgpu ? SWIFTSHADER : ["--disable-gpu"]),
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  ];
  return puppeteer.launch({ executablePath: findChrome(), args, protocolTimeout: 600_000, timeout: 120_000 });
}

/** A page, and the list of errors that it has logged or thrown. */
export async function openPage(browser, url) {
  const page = await browser.newPage();
  const errors = [];
  page.setDefaultTimeout(300_000);
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  await page.goto(url);
  return { page, errors };
}
