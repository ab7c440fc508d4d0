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
  // Without a driver Dawn only prints complaints.
  const installed = hasVulkanDriver() ? await tryDrivers(undefined) : "no Vulkan driver is installed";
  if (typeof installed !== "string" || !allowSoftware) return installed;
  const software = BROWSER_FOLDERS.map((folder) => join(folder, "vk_swiftshader_icd.json")).find(existsSync);
  return software && !driversAreNamed() ? tryDrivers(software) : installed;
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
  if (manifest) process.env.VK_ICD_FILENAMES = manifest;
  try {
    const instance = instances.get(manifest) ?? dawn.create([]);
    instances.set(manifest, instance);
    const hint = process.platform === "linux" ? "; it needs the Vulkan loader (libvulkan1) and a driver" : "";
    return (await instance.requestAdapter({ powerPreference: "high-performance" })) ?? `Dawn found no adapter${hint}`;
  } finally {
    if (manifest) delete process.env.VK_ICD_FILENAMES;
  }
}
