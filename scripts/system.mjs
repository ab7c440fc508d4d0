// Finds, or installs, what tests and benchmarks need beyond npm's packages.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";

export function onPath(name) {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
}

/** Installs those of the Debian packages that are missing. Returns false where it may not. */
export function installDebian(packages) {
  if (!onPath("apt-get")) return false;
  const isInstalled = (name) =>
    spawnSync("dpkg-query", ["-Wf", "${db:Status-Status}", name], { encoding: "utf8" }).stdout === "installed";
  const missing = packages.filter((name) => !isInstalled(name));
  if (missing.length === 0) return true;
  if (process.getuid?.() !== 0) {
    console.error(`These packages are missing. As root: apt-get install ${missing.join(" ")}`);
    return false;
  }
  const options = { stdio: ["ignore", 2, 2], env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" } };
  execFileSync("apt-get", ["update", "-qq"], options);
  execFileSync("apt-get", ["install", "-y", "-qq", "--no-install-recommends", ...missing], options);
  return true;
}

export function findChrome() {
  const named = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"].map(onPath);
  const usual = [
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe",
  ];
  return [process.env.CHROME_PATH, ...named, ...usual].find((path) => path && existsSync(path));
}

async function fetchChrome() {
  const { install, resolveBuildId, detectBrowserPlatform } = await import("@puppeteer/browsers");
  const buildId = await resolveBuildId("chrome", detectBrowserPlatform(), "stable");
  return (await install({ browser: "chrome", buildId, cacheDir: join(homedir(), ".cache", "puppeteer") }))
    .executablePath;
}

/** Makes sure of a browser and of a WebGPU adapter for Node, and names them in the environment. */
export async function provideWebGpu() {
  if (!findChrome()) installDebian(["chromium", "fonts-dejavu-core"]);
  const chrome = (process.env.CHROME_PATH = findChrome() ?? (await fetchChrome()));
  if (process.platform !== "linux") return;
  installDebian(["libvulkan1"]);
  // The library finds the SwiftShader of a system's browser by itself, but not that of one elsewhere.
  const manifest = join(dirname(realpathSync(chrome)), "vk_swiftshader_icd.json");
  if (existsSync(manifest) && !process.env.VK_ICD_FILENAMES) process.env.VK_ADD_DRIVER_FILES ??= manifest;
}
