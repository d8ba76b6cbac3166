import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { drawsOf } from "../../diagnostics/draws.ts";
import { netcdfFile } from "../../src/export/netcdf.ts";
import { save } from "../../src/node.ts";
import { iris } from "../support/data.ts";
import { drawsFrom } from "../support/draws.ts";
import { fit, latentmix, scratch } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

const output = (cwd, program, ...args) =>
  JSON.parse(execFileSync(program, args, { cwd, encoding: "utf8", maxBuffer: 1e8 }));

function xarray(folder, group = "posterior") {
  const script = `
import json, xarray
posterior = xarray.open_dataset("draws.nc", group="${group}")
print(json.dumps({"sizes": dict(posterior.sizes), **{
  name: {"dims": v.dims, "values": v.fillna(-99).values.tolist()} for name, v in posterior.data_vars.items()}}))`;
  return output(folder, "/usr/bin/python3", "-c", script);
}

test("R's posterior reads draws.csv and finds our figures, and xarray opens the NetCDF file", async () => {
  const model = { type: "gaussian", columns: ["Petal.Length", "Petal.Width"], clusters: 2, structure: "VVV" };
  const result = await fit({ model, method: { type: "mcmc", warmup: 100, draws: 301 } }, iris());
  const folder = scratch();
  await save(result, join(folder, "run"));
  const script = `
draws <- posterior::as_draws_df(read.csv("run/draws.csv", check.names = FALSE))
found <- posterior::summarise_draws(draws, "mean", "rhat", "ess_bulk", "ess_tail", "mcse_mean")
cat(jsonlite::toJSON(lapply(found, as.vector), digits = NA))`;
  const theirs = output(folder, "Rscript", "-e", script);
  expect(theirs.variable).toEqual(Object.keys(result.summary));
  const keys = {
    mean: "mean",
    rhat: "rhat",
    essBulk: "ess_bulk",
    essTail: "ess_tail",
    mcseMean: "mcse_mean",
  };
  for (const [key, theirKey] of Object.entries(keys)) {
    assertClose(
      Object.values(result.summary).map((row) => row[key]),
      theirs[theirKey],
      { relative: 1e-8 },
      key,
    );
  }

  const exported = (...flags) =>
    latentmix(folder, "export", "run", "--to", "netcdf", "--out", "draws.nc", ...flags);
  expect(exported()).toMatchObject({ status: 0, stderr: expect.stringContaining("no log_likelihood group") });
  writeFileSync(join(folder, "iris.json"), JSON.stringify(iris()));
  expect(exported("--data", "iris.json")).toMatchObject({ status: 0, stderr: "" });
  const { log_lik } = xarray(folder, "log_likelihood");
  expect(log_lik.dims).toEqual(["chain", "draw", "unit"]);
  expect([log_lik.values.length, log_lik.values[0].length, log_lik.values[0][0].length]).toEqual([
    4, 301, 150,
  ]);
  const { sizes, weight } = xarray(folder);
  expect(sizes).toMatchObject({ chain: 4, draw: 301 });
  expect(weight.dims).toEqual(["chain", "draw", "weight_dim_0"]);
  expect(weight.values.flat().map((pair) => pair[1])).toEqual([
    ...drawsOf(result.draws, result.draws.names.indexOf("weight[2]")),
  ]);
});

test("matrices, gaps and awkward names survive NetCDF", async () => {
  const names = ["A[1,1]", "A[2,1]", "A[2,3]", "mg/dl", "draw", "größe (cm)"];
  const draws = drawsFrom(Object.fromEntries(names.map((name) => [name, (_, noise) => noise()])), {
    chains: 2,
    length: 5,
  });
  const found = xarray(scratch({ "draws.nc": await netcdfFile(draws) }));
  expect(Object.keys(found)).toEqual(["sizes", "A", "mg_dl", "draw_2", "größe (cm)"]);
  const [a, b, c] = [0, 1, 2].map((j) => drawsOf(draws, j)[7]);
  expect(found.A.values[1][2]).toEqual([
    [a, -99, -99],
    [b, -99, c],
  ]);
  expect(found.mg_dl.dims).toEqual(["chain", "draw"]);
});
