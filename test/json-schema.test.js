// The published JSON Schema, as an editor uses it.
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import Ajv from "ajv";
import { expect, test } from "vitest";
import { listMethods, parseStudy } from "../src/node.js";
import { studySchema } from "../src/study/schema.js";
import { workspace } from "./support/command.js";
import { lorenz, ROOT } from "./support/studies.js";

const schema = createRequire(join(ROOT, "package.json"))("liouville/study.schema.json");
const accepts = new Ajv({ allowUnionTypes: true }).compile(schema);
const textsIn = (folder, extension) =>
  readdirSync(join(ROOT, folder))
    .filter((file) => file.endsWith(extension))
    .map((file) => readFileSync(join(ROOT, folder, file), "utf8"));

test("the command prints the published schema, which has every key and method", async () => {
  expect(JSON.parse((await workspace().run("schema")).stdout)).toEqual(schema);
  expect(Object.keys(schema.properties)).toEqual(Object.keys(studySchema.entries));
  expect(schema.properties.method.anyOf[0].enum).toEqual(expect.arrayContaining(listMethods().map(({ name }) => name)));
  expect(schema.properties.events.additionalProperties.properties.when.description).toMatch(/crosses zero/);
});

test("it accepts every example, and every study in the docs", () => {
  const blocks = textsIn("docs", ".md").flatMap((page) => [...page.matchAll(/^```toml\n([^]*?)^```/gm)]);
  for (const text of [...textsIn("examples", ".toml"), ...blocks.map((block) => block[1])])
    expect(accepts(parseStudy(text)) || accepts.errors, text).toBe(true);
});

test.each([
  { tolerence: 1e-6 },
  { time: [0] },
  { backend: "cuda" },
  { samples: 1.5 },
  { model: { equations: { x: true } } },
  { ensemble: { x: { from: 0, to: 1 } } },
  { ensemble: { x: [[1]] } },
  { observe: { a: { drfit: "x" } } },
  { method: { rkn: { b: [1] } } },
  { events: { a: { when: "x", action: "halt" } } },
  { statistics: { bins: 0 } },
])("it marks %j", (fault) => {
  const study = { ...lorenz, time: [0, 1] };
  expect([accepts(study), accepts({ ...study, ...fault })]).toEqual([true, false]);
});
