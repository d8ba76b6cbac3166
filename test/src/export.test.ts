import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromIPC } from "@uwdata/flechette";
import { expect, test, vi } from "vitest";
import { drawsOf } from "../../diagnostics/draws.ts";
import { exportCommand } from "../../src/cli/export.ts";
import { save } from "../../src/node.ts";
import { faithful, readRows } from "../support/data.ts";
import { expectInputError, fit, latentmix, scratch } from "../support/run.ts";

const model = { type: "gaussian", columns: ["eruptions", "waiting"], clusters: 2, structure: "VVV" };

async function saved(method) {
  const result = await fit({ model, method }, faithful());
  const folder = scratch();
  await save(result, join(folder, "run"));
  const exported = async (to, what?, out = join(folder, "out")) => {
    const quiet = vi.spyOn(console, "log").mockImplementation(() => {});
    await exportCommand(join(folder, "run"), { to, what, out }).finally(() => quiet.mockRestore());
    return out;
  };
  return { result, folder, exported };
}

test("draws keep every digit in CSV and Arrow", async () => {
  const { result, folder, exported } = await saved({ type: "mcmc", chains: 2, warmup: 20, draws: 10 });
  expect(readFileSync(await exported("csv"), "utf8")).toBe(
    readFileSync(join(folder, "run/draws.csv"), "utf8"),
  );

  const { stdout } = latentmix(folder, "export", "run", "--to", "arrow", "--out", "draws.arrow", "--json");
  expect(JSON.parse(stdout)).toEqual({ file: "draws.arrow", format: "arrow", what: "draws" });
  const table = tableFromIPC(new Uint8Array(readFileSync(join(folder, "draws.arrow"))));
  expect(table.names).toEqual([".chain", ".iteration", ...result.draws.names]);
  expect(table.at(10)).toMatchObject({ ".chain": 2, ".iteration": 1 });
  for (const [j, name] of result.draws.names.entries())
    expect(table.getChild(name).toArray()).toEqual(drawsOf(result.draws, j));

  const [{ name, ...figures }] = readRows(await exported("csv", "summary"));
  expect(figures).toEqual(result.summary[name]);
  expect(readFileSync(await exported("netcdf")).toString("latin1", 1, 4)).toBe("HDF");
});

test("a run without draws exports its clusters, and never over its own files", async () => {
  const { result, folder, exported } = await saved({ type: "em" });
  const [probability1, probability2] = result.probabilities[5];
  const table = tableFromIPC(new Uint8Array(readFileSync(await exported("arrow"))));
  expect(table.at(5)).toEqual({ unit: "6", cluster: result.cluster[5], probability1, probability2 });
  expect(readRows(await exported("csv")).map(({ cluster }) => cluster)).toEqual(result.cluster);
  await expectInputError(exported("netcdf"), "makes no draws");
  await expectInputError(exported("csv", "summary"), "no summary");
  await expectInputError(exported("csv", undefined, join(folder, "run/result.json")), "would be lost");
});
