// WebGPU in Node, through the optional `webgpu` package (Dawn). It is loaded only when a run may use it.
import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../errors.js";

/** Chrome and Chromium ship SwiftShader, a Vulkan device in software. */
const BROWSER_FOLDERS = [
  "/usr/lib/chromium",
  "/usr/lib/chromium-browser",
  "/usr/lib64/chromium-browser",
  "/opt/google/chrome",
];

/** Dawn frees its devices when their instance is collected, so instances are kept, one for each choice of drivers. */
const instances = new Map<string | undefined, GPU>();

export async function requestDawnAdapter({ allowSoftware }: { allowSoftware: boolean }): Promise<GPUAdapter | string> {
  // Dawn is slow to load and prints each driver's complaints, so it is only shown drivers that can serve.
  const software = BROWSER_FOLDERS.map((folder) => join(folder, "vk_swiftshader_icd.json")).find(existsSync);
  const fallback = allowSoftware && !driversAreNamed() ? software : undefined;
  let found: GPUAdapter | string = "no Vulkan driver is installed";
  if (!mayHaveGpu() && (fallback || !allowSoftware)) found = "this machine has no GPU";
  else if (hasVulkanDriver()) found = await tryDrivers(undefined);
  return typeof found === "string" && fallback ? tryDrivers(fallback) : found;
}

/** On Linux a GPU shows in /dev: through DRM, NVIDIA's driver, WSL, or the drivers of ARM boards. */
function mayHaveGpu(): boolean {
  if (process.platform !== "linux" || driversAreNamed()) return true;
  return readdirSync("/dev").some((name) => /^(dri$|dxg|nv|mali|kgsl|galcore)/.test(name) && !/^nv(me|ram)/.test(name));
}

function driversAreNamed(): boolean {
  return ["VK_ICD_FILENAMES", "VK_DRIVER_FILES", "VK_ADD_DRIVER_FILES"].some((name) => process.env[name]);
}

function hasVulkanDriver(): boolean {
  if (process.platform !== "linux" || driversAreNamed()) return true;
  const named = ["XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "XDG_DATA_HOME", "XDG_DATA_DIRS"].flatMap(
    (name) => process.env[name]?.split(":") ?? [],
  );
  const usual = ["/etc", "/etc/xdg", "/usr/local/etc", "/usr/share", "/usr/local/share", "/run/opengl-driver/share"];
  const folders = [...named, ...usual, join(homedir(), ".config"), join(homedir(), ".local/share")].map((root) =>
    join(root, "vulkan/icd.d"),
  );
  return folders.some((folder) => existsSync(folder) && readdirSync(folder).length > 0);
}

async function tryDrivers(manifest: string | undefined): Promise<GPUAdapter | string> {
  let dawn: typeof import("webgpu");
  try {
    dawn = await import("webgpu");
  } catch (error) {
    return `the optional package "webgpu" could not be loaded (${messageOf(error).split("\n")[0]})`;
  }
  // Mesa's device selector has nothing to select then, and would only complain.
  const settings = Object.entries(manifest ? { VK_ICD_FILENAMES: manifest, NODEVICE_SELECT: "1" } : {}).filter(
    ([name]) => process.env[name] === undefined,
  );
  for (const [name, value] of settings) process.env[name] = value;
  try {
    const instance = instances.get(manifest) ?? dawn.create([]);
    instances.set(manifest, instance);
    const hint = process.platform === "linux" ? "; it needs the Vulkan loader (libvulkan1) and a driver" : "";
    return (await instance.requestAdapter({ powerPreference: "high-performance" })) ?? `Dawn found no adapter${hint}`;
  } finally {
    for (const [name] of settings) delete process.env[name];
  }
}
