// Needs Debian's chromium, or the path of another in CHROMIUM.
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, join } from "node:path";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { iris, pbc, readJson } from "../support/data.ts";
import { fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

const ISOLATION = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};
const PAGE =
  '<script type="module">import * as latentmix from "./index.js"; window.latentmix = latentmix;</script>';

async function serveBuild(headers: object) {
  const server = createServer(({ url }, response) => {
    const file = join("dist", basename(url));
    const script = url.endsWith(".js") && existsSync(file);
    response.writeHead(200, { ...headers, "Content-Type": script ? "text/javascript" : "text/html" });
    response.end(script ? readFileSync(file) : PAGE);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}/`;
}

test.each([
  ["an ordinary page", {}],
  ["a page with shared memory", ISOLATION],
])("on %s, Web Workers find Node's clusters", async (_, headers) => {
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  let workers = 0;
  page.on("worker", () => workers++);
  await page.goto(await serveBuild(headers));
  expect(await page.evaluate("crossOriginIsolated")).toBe(headers === ISOLATION);

  const sampled = { ...readJson("examples/pbc/spec.json"), method: { chains: 2, warmup: 100, draws: 100 } };
  for (const [spec, rows] of [
    [readJson("examples/iris/spec.json"), iris()],
    [sampled, pbc()],
  ]) {
    const inNode = await fit(spec, rows);
    const inPage = await page.evaluate(
      ([spec, rows]) => window.latentmix.fit(spec, rows, { threads: 2 }).then(JSON.stringify),
      [spec, rows],
    );
    expect(JSON.parse(inPage).cluster).toEqual(inNode.cluster);
    assertClose(JSON.parse(inPage).probabilities, inNode.probabilities, { absolute: 1e-4 });
  }
  expect(workers).toBeGreaterThanOrEqual(2);
});
