import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { readJson } from "../support/data.ts";
import { CLI, scratch } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

test("the tutorial's files and commands work as written, and give what it says", () => {
  const folder = scratch();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/latentmix"));
  const printed = [];
  const blocks = readFileSync("docs/tutorial.md", "utf8").matchAll(
    /(?:as `([\w.]+)`:\s+)?```\w+\n([\s\S]*?)```/g,
  );
  for (const [, file, text] of blocks) {
    if (file) writeFileSync(join(folder, file), text);
    else {
      const script = `latentmix() { node "$CLI" "$@"; }\n${text}`;
      printed.push(
        execFileSync("bash", ["-ec", script], {
          cwd: folder,
          encoding: "utf8",
          stdio: "pipe",
          env: { ...process.env, CLI },
        }),
      );
    }
  }
  const [example, , prediction, script] = printed;

  expect(example).toMatch(/260 units in 2 clusters[\s\S]*beta\.platelet\.years[\s\S]*Verdict: converged/);
  expect(example.split("\n").length, "lines on the screen").toBeLessThanOrEqual(24);
  expect(Math.max(...example.split("\n").map((line) => line.length))).toBeLessThanOrEqual(100);
  assertClose(readJson(join(folder, "liver/result.json")).summary["beta.platelet.years[2]"].mean, -0.22, {
    absolute: 0.02,
  });
  expect(prediction).toMatch(/A17 +2 [\s\S]*Visit by visit[\s\S]*Forecasts[\s\S]*platelet/);
  const { declining, platelet } = JSON.parse(script);
  expect(declining).toBeGreaterThan(0.99);
  assertClose(platelet.mean, 165, { absolute: 10 });
});
