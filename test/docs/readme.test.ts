import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

test("the README's program converges and classifies its patient", () => {
  const [, program] = readFileSync("README.md", "utf8").match(/```js\n([\s\S]*?)```/);
  const asJson = "console.log = (...values) => process.stdout.write(JSON.stringify(values));";
  const printed = execFileSync(process.execPath, ["--input-type=module", "--eval", `${asJson}\n${program}`], {
    encoding: "utf8",
  });
  const [verdict, [probabilities]] = JSON.parse(printed);
  expect(verdict).toEqual({ ok: true, problems: [] });
  expect(probabilities).toHaveLength(2);
  expect(probabilities[0] + probabilities[1]).toBeCloseTo(1, 9);
});
