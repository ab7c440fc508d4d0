// The manual's examples run, and its links lead somewhere. A block marked `fragment` is not whole.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseStudy, solve } from "../src/node.js";
import { start, workspace } from "./support/command.js";
import { ROOT } from "./support/studies.js";

const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)].filter((page) =>
  page.endsWith(".md"),
);
const textOf = (page) => readFileSync(join(ROOT, page), "utf8");
const FENCE = /^```(.*)\n([^]*?)^```$/gm;

const blocks = (language) =>
  PAGES.flatMap((page) =>
    [...textOf(page).matchAll(FENCE)]
      .filter(([, label]) => label === language)
      .map(([, , code], n) => [`${page}, number ${n + 1}`, code]),
  );

test.each(blocks("toml"))("the study in %s runs", async (_, code) => {
  const { run } = await solve(parseStudy(code), { directory: join(ROOT, "examples") });
  expect((run.statuses.ok ?? 0) + (run.statuses.stopped ?? 0)).toBeGreaterThan(run.members / 2);
});

test.each(blocks("toml fragment"))("the fragment in %s is TOML", (_, code) =>
  expect(Object.keys(parseStudy(code))).not.toEqual([]),
);

test.each(blocks("js"))("the script in %s runs", async (_, code) => {
  const { folder, path } = workspace({ "script.mjs": code });
  cpSync(join(ROOT, "examples"), folder, { recursive: true });
  mkdirSync(path("node_modules"));
  symlinkSync(ROOT, path("node_modules/liouville"));
  expect(await start(process.execPath, ["script.mjs"], { cwd: folder }).done).toMatchObject({ status: 0, stderr: "" });
});

describe.each(PAGES)("%s", (page) => {
  const anchorsOf = (other) =>
    [...textOf(other).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\d -]/gu, "")
        .replaceAll(" ", "-"),
    );

  test("has no broken link, and the README lists it", () => {
    const links = textOf(page)
      .replace(FENCE, "")
      .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g);
    const broken = [...links].filter(([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
    if (page !== "README.md") expect(textOf("README.md")).toContain(`(${page})`);
  });
});
