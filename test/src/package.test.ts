import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import * as z from "zod";
import { program } from "../../src/cli/program.ts";
import { specSchema } from "../../src/spec/schema.ts";
import { readJson } from "../support/data.ts";
import { latentmix } from "../support/run.ts";

test("every command's help has an example, and --version is the package's", () => {
  for (const command of program.commands) {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toContain(`Example:\n  latentmix ${command.name()}`);
  }
  expect(latentmix(".", "--version").stdout.trim()).toBe(readJson("package.json").version);
});

test("the JSON Schema takes the model of every example, and refuses a misspelt key", () => {
  const { model } = JSON.parse(JSON.stringify(specSchema())).properties;
  const specs = readdirSync("examples").map((name) => `examples/${name}/spec.json`);
  for (const given of specs.filter(existsSync).map((path) => readJson(path).model)) {
    const branch = model.allOf.find((one) => one.if.properties.type.const === given.type);
    const schema = z.fromJSONSchema(branch.then);
    expect(schema.safeParse(given).error).toBeUndefined();
    expect(schema.safeParse({ ...given, clusterz: 2 }).success).toBe(false);
  }
});
