// Builds the first release from the history, has it fit an example of each of its families, and opens those runs.

import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { load } from "../../../src/node.ts";
import { readJson, readRows } from "../../support/data.ts";
import { shortened } from "../../support/examples.ts";
import { buildRelease } from "../../support/release.ts";
import { latentmix } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

/** Between them these have every family of the release, every engine, merged clusters and a projection. */
const EXAMPLES = [
  ...["chimeral", "cluster-weighted", "cluster-weighted-factor", "factor-hybrid", "faithful", "galaxies"],
  ...[
    "hyperbolic-regression",
    "matrix-factor",
    "matrix-hmm",
    "matrix-pca",
    "matrix-ppca",
    "merge",
    "mixed-matrix",
  ],
  ...[
    "mmcd",
    "multiple-scaled-laplace",
    "multiple-scaled-t",
    "nested",
    "panel",
    "panel-hmm",
    "power-exponential",
  ],
  ...[
    "project",
    "schools",
    "sketched-glm",
    "skew-t-factor",
    "sparse-factor",
    "spatial",
    "student-t",
    "subspace",
  ],
];
/** These integrate over latent variables, which a later release may do differently. */
const INTEGRATED = ["longitudinal", "mixed-matrix"];

let folder: string;
const specOf = (name) => readJson(join(folder, "examples", name, "spec.json"));

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), "latentmix-"));
  const cwd = join(folder, "release");
  buildRelease(cwd);
  // Outside the release's package, a custom model imports the latentmix that runs it.
  cpSync(join(cwd, "examples"), join(folder, "examples"), { recursive: true });
});

afterAll(() => rmSync(folder, { recursive: true, force: true }));

const release = (cwd, ...args) =>
  execFileSync(process.execPath, [join(folder, "release/dist/cli.js"), ...args], {
    cwd,
    encoding: "utf8",
    stdio: "pipe",
    maxBuffer: 1e9,
  });

/** Expects all that `wanted` holds. Numbers may be off by rounding, and `found` may have further keys. */
function expectAll(found, wanted, path = "prediction") {
  if (typeof wanted === "number") assertClose(found, wanted, { absolute: 1e-8, relative: 1e-8 }, path);
  else if (wanted === null || typeof wanted !== "object") expect(found, path).toBe(wanted);
  else for (const key of Object.keys(wanted)) expectAll(found?.[key], wanted[key], `${path}.${key}`);
}

test("the examples cover every family that the release has one for", () => {
  const all = readdirSync(join(folder, "examples")).filter((name) =>
    existsSync(join(folder, "examples", name, "spec.json")),
  );
  const typesOf = (names) => new Set(names.map((name) => specOf(name).model.type));
  expect(typesOf(EXAMPLES)).toEqual(typesOf(all));
});

test.each(EXAMPLES)("the release's run of %s opens whole and predicts as it did", async (name) => {
  const cwd = join(folder, "examples", name);
  const { data, ...spec } = specOf(name);
  // The release does not know the key `checks`.
  const { checks: _checks, ...method } = shortened(spec).method;
  writeFileSync(join(cwd, "short.json"), JSON.stringify({ seed: 1, ...spec, method, data }));
  release(cwd, "fit", "short.json", "--out", "run", "--threads", "1");

  const result = await load(resolve(cwd, "run"));
  const { format, encoding, ...saved } = readJson(join(cwd, "run/result.json"));
  expect(result).toMatchObject(saved);
  if (saved.spec.method.type === "mcmc") {
    const [{ ".chain": _, ".iteration": __, ...first }] = readRows(join(cwd, "run/draws.csv"));
    expect(result.draws.names).toEqual(Object.keys(first));
  }

  const command = ["predict", "run", "--data", data, "--json"];
  const { warnings, ...before } = JSON.parse(release(cwd, ...command));
  const { status, stdout, stderr } = latentmix(cwd, ...command);
  expect(status, stderr).toBe(0);
  const now = JSON.parse(stdout);
  if (INTEGRATED.includes(spec.model.type)) {
    expect(now.units).toEqual(before.units);
    assertClose(now.probabilities, before.probabilities, { absolute: 0.02 });
  } else expectAll(now, before);
});
