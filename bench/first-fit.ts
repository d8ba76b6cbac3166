// Times the first fit of a new process, which is what a user waits for. `firstFit` in harness.ts runs it.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { bugs } from "../test/models/custom/suites/bugs.ts";
import { posteriordb } from "../test/models/custom/suites/posteriordb.ts";
import { cpuSeconds, library } from "./harness.ts";

const latentmix = await library();
const { readTable }: typeof import("../src/node.ts") = await import(resolve("dist/node.js"));
const { spec, data } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const model =
  typeof spec.model === "string" ? { ...bugs(latentmix), ...posteriordb(latentmix) }[spec.model] : spec.model;
const table = typeof data === "string" ? await readTable(data) : data;
let found = {};
const cpu = await cpuSeconds(async () => {
  const { summary = {}, criteria } = await latentmix.fit({ ...spec, model }, table, { threads: 1 });
  found = { summary, criteria };
});
console.log(JSON.stringify({ cpu, ...found }));
