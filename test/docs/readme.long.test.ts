import { expect, test } from "vitest";
import { follow } from "./reader.ts";

test("the README works, and says what its fits show", async () => {
  const { printed } = await follow("README.md");
  const example = printed.find((text) => text.includes("Verdict"));
  expect(example).toMatch(/260 units in 2 clusters[\s\S]*beta\.bilirubin\.years[\s\S]*Verdict: converged/);
  expect(example).toMatch(/Measures of fit[\s\S]*Model: in doubt, with 3 findings/);
  expect(example, "a finding with a remedy").not.toContain("mended.json");
  const lines = example.split("\n").filter((line) => !/^ {2}- |^ {4}\S/.test(line));
  expect(lines.length, "lines on the screen, besides the findings").toBeLessThanOrEqual(25);
  expect(Math.max(...example.split("\n").map((line) => line.length))).toBeLessThanOrEqual(100);
  const program = printed.join("").match(/ok: true, problems: \[\] \} \[ \[ ([\d.]+), ([\d.]+) \] \]/);
  expect(Number(program?.[1]) + Number(program?.[2]), "the patient's probabilities").toBeCloseTo(1, 9);
});
