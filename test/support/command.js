import { spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { ROOT } from "./studies.js";

export const COMMAND = join(ROOT, "dist/cli.js");

/** Starts a program. `done` resolves to its exit status and output. */
export function start(program, args, options) {
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"])
    child[stream].setEncoding("utf8").on("data", (text) => (output[stream] += text));
  const done = new Promise((resolve, reject) =>
    child.on("error", reject).on("close", (status, signal) => resolve({ status, signal, ...output })),
  );
  return { child, output, done };
}

/** A folder with these files that lasts for one test, and the built command to run in it. Objects are written as JSON. */
export function workspace(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "liouville-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name) => join(folder, name);
  const write = (name, content) =>
    writeFileSync(
      path(name),
      typeof content === "string" || ArrayBuffer.isView(content) ? content : JSON.stringify(content),
    );
  for (const [name, content] of Object.entries(files)) write(name, content);
  const launch = (...args) => start(process.execPath, [COMMAND, ...args], { cwd: folder });
  return {
    folder,
    path,
    write,
    read: (name) => readFileSync(path(name), "utf8"),
    launch,
    run: (...args) => launch(...args).done,
  };
}

/** Our own CSV, as an object of text for each row. */
export function csvRows(text) {
  const [header, ...rows] = text
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return rows.map((cells) => Object.fromEntries(header.map((name, i) => [name, cells[i]])));
}
