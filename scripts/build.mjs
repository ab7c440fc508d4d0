// Builds dist/: the library for browsers and for Node, the command, and the types.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

process.chdir(join(import.meta.dirname, ".."));
const { version, dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const LAST_BUILT = "dist/types/index.d.ts";

function isFresh() {
  const sources = ["src", "shaders"].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((file) => join(folder, file)),
  );
  return (
    existsSync(LAST_BUILT) &&
    [...sources, "package.json"].every((file) => statSync(file).mtimeMs < statSync(LAST_BUILT).mtimeMs)
  );
}

if (!process.argv.includes("--if-stale") || !isFresh()) {
  const { build } = await import("vite");
  const packages = Object.keys({ ...dependencies, ...optionalDependencies });
  await build({
    configFile: false,
    logLevel: "warn",
    define: { LIOUVILLE_VERSION: JSON.stringify(version) },
    build: {
      target: "es2023",
      minify: false,
      lib: { entry: { index: "src/index.ts", node: "src/node.ts", cli: "src/cli/main.ts" }, formats: ["es"] },
      rolldownOptions: {
        external: (id) => id.startsWith("node:") || packages.some((name) => id === name || id.startsWith(`${name}/`)),
      },
    },
  });
  chmodSync("dist/cli.js", 0o755);
  const typeFlags = [
    "--declaration",
    "--emitDeclarationOnly",
    "--stripInternal",
    "--noCheck",
    "--outDir",
    "dist/types",
  ];
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", ...typeFlags], { stdio: "inherit" });
}
