import { join } from "node:path";
import { build, preview } from "vite";
import { expect, onTestFinished, test } from "vitest";
import { launchBrowser, openPage } from "./support/browser.js";
import { workspace } from "./support/command.js";
import { kepler, ROOT } from "./support/studies.js";

test("the built package checks, compares and finds stability in a browser", async () => {
  const { folder } = workspace({
    "index.html": '<link rel="icon" href="data:,"><script type="module" src="main.js"></script>',
    "main.js": `import * as api from ${JSON.stringify(join(ROOT, "dist/analysis.js"))}; window.api = api;`,
  });
  const config = { root: folder, configFile: false, logLevel: "error" };
  await build(config);
  const server = await preview({ ...config, preview: { host: "127.0.0.1", port: 0 } });
  onTestFinished(() => server.close());
  const browser = await launchBrowser({ webgpu: false });
  onTestFinished(() => browser.close());
  const { page, errors } = await openPage(browser, server.resolvedUrls.local[0]);
  const found = await page.evaluate(
    async (study) => ({
      summary: window.api.stabilityOf("collocation-3-1").summary,
      check: await window.api.checkModel(study),
      runs: (await window.api.compareMethods(study, { methods: ["verlet"], steps: [0.02, 0.01] })).runs,
    }),
    { ...kepler, time: [0, 10] },
  );
  expect(errors).toEqual([]);
  expect(found.summary).toBe("A(79.44°)-stable");
  expect(found.check.stiffness.spectralRadius).toBeCloseTo(Math.sqrt(2 / 0.7 ** 3), 9);
  expect(found.runs[0].rmsError / found.runs[1].rmsError).toBeCloseTo(4, 1);
  expect(found.runs[0].spectralDistortion).toBeGreaterThan(found.runs[1].spectralDistortion);
  expect(found.runs[1].milliseconds).toBeGreaterThan(0);
});
