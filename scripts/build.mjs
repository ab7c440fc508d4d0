// Builds dist/: the library for browsers and for Node, the command, the types, and the demo page.
// --if-stale skips what is up to date. --no-demo leaves the page out; with --demo-optional its failure is a warning.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

process.chdir(join(import.meta.dirname, ".."));
const { version, dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const given = (flag) => process.argv.includes(flag);

/** `last` is the file that a part's build writes last. */
function isWanted(last, folders) {
  if (!given("--if-stale") || !existsSync(last)) return true;
  const sources = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((file) => join(folder, file)),
  );
  return [...sources, "package.json"].some((file) => statSync(file).mtimeMs >= statSync(last).mtimeMs);
}

/** A minifier leaves the comments and spaces of a shader, since to it they are text. */
const bareShaders = {
  name: "bare-shaders",
  enforce: "pre",
  load(id) {
    if (!id.endsWith(".wgsl?raw")) return undefined;
    const code = readFileSync(id.replace("?raw", ""), "utf8")
      .replace(/\/\/.*/g, "")
      .replace(/\s*([{}();,:])\s*/g, "$1");
    return `export default ${JSON.stringify(code)};`;
  },
};

/** Empties dist/ first. */
async function buildLibrary() {
  const { build } = await import("vite");
  const packages = Object.keys({ ...dependencies, ...optionalDependencies });
  await build({
    configFile: false,
    logLevel: "warn",
    plugins: [bareShaders],
    json: { stringify: false },
    define: { LIOUVILLE_VERSION: JSON.stringify(version) },
    build: {
      target: "es2023",
      minify: false,
      lib: {
        entry: {
          index: "src/index.ts",
          analysis: "src/analysis/index.ts",
          node: "src/node.ts",
          cli: "src/cli/main.ts",
        },
        formats: ["es"],
      },
      rolldownOptions: {
        external: (id) => id.startsWith("node:") || packages.some((name) => id === name || id.startsWith(`${name}/`)),
      },
    },
  });
  chmodSync("dist/cli.js", 0o755);
  writeFileSync("dist/study.schema.json", execFileSync(process.execPath, ["dist/cli.js", "schema"]));
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json"], {
    stdio: "inherit",
  });
}

/** The page imports "liouville" as any user's would, which finds the library that has just been built. */
async function buildDemo() {
  const { build } = await import("vite");
  const bundled = new Set(["node_modules/@fontsource-variable/inter"]);
  const listing = () => ({
    name: "list-packages",
    moduleParsed: ({ id }) => void bundled.add(/^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(id)?.[0]),
  });
  await build({
    configFile: false,
    logLevel: "warn",
    root: "demo",
    base: "./",
    plugins: [listing()],
    worker: { format: "es", plugins: () => [listing()] },
    build: {
      target: "es2023",
      outDir: "../dist/demo",
      emptyOutDir: true,
      assetsInlineLimit: 0,
      rolldownOptions: { checks: { pluginTimings: false } },
    },
  });
  writeFileSync("dist/demo/licenses.txt", [...bundled].filter(Boolean).map(licenseOf).sort().join("\n\n"));
}

/** The page holds copies of other packages, whose licences must go with it. */
function licenseOf(folder) {
  const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  return `# ${name} (${license})\n\n${file ? readFileSync(join(folder, file), "utf8") : ""}`;
}

if (isWanted("dist/types/index.d.ts", ["src", "shaders"])) await buildLibrary();
if (!given("--no-demo") && isWanted("dist/demo/licenses.txt", ["demo"])) {
  try {
    await buildDemo();
  } catch (error) {
    if (!given("--demo-optional")) throw error;
    console.error(`The library is built, but the demo page is not: ${error.message}`);
  }
}
