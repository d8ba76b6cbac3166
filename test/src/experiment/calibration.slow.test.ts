import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { latentmix, scratch } from "../../support/run.ts";

const plans = readdirSync("examples/calibration").filter((name) => name.endsWith(".json"));

test.each(plans)("the calibration %s passes", (name) => {
  const { stdout } = latentmix(
    ".",
    "experiment",
    `examples/calibration/${name}`,
    "--out",
    scratch(),
    "--json",
  );
  expect(JSON.parse(stdout).verdict).toEqual({ ok: true, problems: [] });
});
