import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { fitCommand } from "../../src/cli/fit.ts";
import { scratch } from "./run.ts";
import { outputs } from "./stopping.ts";

export const DATA = readFileSync("examples/faithful/faithful.csv", "utf8");
export const model = { type: "gaussian", columns: ["eruptions", "waiting"], clusters: 2, structure: "VVV" };
export const mcmc = (more = {}) => ({ type: "mcmc", chains: 2, warmup: 40, draws: 30, ...more });
export const specOf = (method = {}, more = {}) => ({
  data: "d.csv",
  model,
  method: mcmc(method),
  seed: 1,
  ...more,
});

/** A folder with data, and a way to run `fit` there from the sources. */
export function workspace() {
  const folder = scratch({ "d.csv": DATA });
  const quiet = [
    vi.spyOn(process.stdout, "write").mockReturnValue(true),
    vi.spyOn(console, "error").mockReturnValue(),
  ];
  onTestFinished(() => quiet.forEach((spy) => void spy.mockRestore()));
  const path = (...names) => join(folder, ...names);
  async function run(spec, out: string, flags = {}) {
    writeFileSync(path("s.json"), typeof spec === "string" ? spec : JSON.stringify(spec));
    await fitCommand(path("s.json"), { out: path(out), threads: 1, ...flags });
    return outputs(path(out));
  }
  return { folder, path, run };
}
