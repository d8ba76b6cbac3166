import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runPlan } from "../../../src/experiment/folder.ts";
import { replaceTogether } from "../../../src/node/files.ts";
import { load, readTable, save } from "../../../src/node.ts";
import { readJson } from "../../support/data.ts";
import { CLI, expectInputError, fit, latentmix, scratch } from "../../support/run.ts";
import { launch, outputs } from "../../support/stopping.ts";
import { DATA, model, specOf, workspace } from "../../support/workspace.ts";
import { TINY } from "../experiment/plans.ts";

const read = (path: string) => readFileSync(path, "utf8");
const shell = (cwd: string, line: string) =>
  spawnSync("bash", ["-c", line.replace("latentmix", 'exec "$0" "$1"'), process.execPath, CLI], {
    cwd,
    encoding: "utf8",
  });

test("no flag lets a run or an experiment replace what it is made from", async () => {
  const { folder, path, run } = workspace();
  mkdirSync(path("a"));
  for (const name of ["clusters.csv", "draws.csv", "results.csv"]) writeFileSync(path("a", name), DATA);
  symlinkSync(path("a/draws.csv"), path("link.csv"));
  await expectInputError(
    run(specOf(), "a", { force: true, data: path("a/clusters.csv") }),
    "one of the inputs",
  );
  await expectInputError(run(specOf({}, { data: "link.csv" }), "a", { resume: true }), "draws.csv is one of");
  const result = await fit(specOf({}, { data: undefined }), await readTable(path("a/clusters.csv")));
  await expectInputError(save(result, path("a"), { force: true }), "one of the inputs");
  const plan = { ...TINY, source: { data: "a/results.csv" }, fits: { em: { model } } };
  writeFileSync(path("plan.json"), JSON.stringify(plan));
  await expectInputError(runPlan(path("plan.json"), path("a"), { force: true }), "results.csv is one of");
  expect(readdirSync(path("a")).map((name) => read(path("a", name)))).toEqual([DATA, DATA, DATA]);

  await run(specOf(), "b");
  expect(latentmix(folder, "export", "b", "--to", "csv", "--out", "d.csv").stderr).toMatch(
    "one of the inputs",
  );
});

test("a file that cannot be replaced leaves the whole earlier run", async () => {
  const { path, run } = workspace();
  const { "clusters.csv": _, ...before } = await run(specOf(), "a");
  rmSync(path("a/clusters.csv"));
  mkdirSync(path("a/clusters.csv"));
  await expectInputError(
    run(specOf({}, { seed: 2 }), "a", { force: true }),
    /Cannot replace .*clusters.csv.*in place of --force/,
  );
  rmSync(path("a/clusters.csv"), { recursive: true });
  expect(outputs(path("a"))).toEqual(before);
});

test("files that have taken their places are taken back when a later one fails", async () => {
  const folder = scratch({ a: "old", c: "old" });
  function* files() {
    for (const name of "abc") yield [join(folder, name), "new"];
    rmSync(join(folder, `c.${process.pid}.tmp`));
  }
  await expectInputError(replaceTogether(files()), "Cannot write");
  expect(readdirSync(folder).map((name) => [name, read(join(folder, name))])).toEqual([
    ["a", "old"],
    ["c", "old"],
  ]);
});

test.each([2, { max: 3 }])(
  "draws that are cut or mixed up are refused, with clusters %j",
  async (clusters) => {
    const { path, run } = workspace();
    const spec = specOf({ keep: ["weight"] }, { model: { ...model, clusters } });
    const before = await run(spec, "a");
    await run({ ...spec, seed: 2 }, "other");
    const firstHalf = (text) => text.replace(/^2,[\s\S]*/m, "");
    for (const [name, edit] of [
      ["draws.csv", firstHalf],
      ["draws.csv", (text) => text.replace(/,[^,\n]*$/gm, "")],
      ["draws.csv", () => read(path("other/draws.csv"))],
      ["predict-draws.csv", (text) => text.replace(/^1,20,[\s\S]*/m, "")],
    ]) {
      writeFileSync(path("a", name), edit(read(path("a", name))));
      await expectInputError(load(path("a")), `/${name} is incomplete`);
      expect(await run(spec, "a", { resume: true }), "the checkpoint restores it").toEqual(before);
    }
  },
);

test("an edited result is named as the cause, and never with a stack", async () => {
  const { folder, path, run } = workspace();
  await run(specOf({}, { method: { type: "em", starts: 1 } }), "a");
  const result = readJson(path("a/result.json"));
  const edit = (keys) => writeFileSync(path("a/result.json"), JSON.stringify({ ...result, ...keys }));
  for (const keys of [
    { verdict: undefined },
    { cluster: result.cluster.slice(1) },
    { probabilities: null },
    { clusters: "2" },
  ]) {
    edit(keys);
    await expectInputError(load(path("a")), `its "${Object.keys(keys)}" is missing`);
  }
  edit({ estimates: {} });
  const predict = () => latentmix(folder, "predict", "a", "--data", "d.csv");
  expect(predict()).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/result.json has been edited[^\n]*fit again.\n$/),
  });
  edit({ estimates: { ...result.estimates, weights: [0.5, 0.5] } });
  expect(predict()).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^warning: .*has been edited/),
  });
  rmSync(path("a/run.json"));
  edit({ estimates: {} });
  expect(predict()).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/may have been edited[^\n]*\n$/),
  });
});

test("a checkpoint that has lost a file does not advise --resume", async () => {
  const { path, run } = workspace();
  await run(specOf(), "a");
  rmSync(path("a/checkpoint/chain-0-1.draws"));
  await expectInputError(
    run(specOf({ draws: 40 }), "a", { resume: true }),
    /chain-0-1.draws is missing.*--force\.$/,
  );
  rmSync(path("a/checkpoint"), { recursive: true });
  await expectInputError(run(specOf(), "a"), "another folder, or replace it");
});

test.runIf(existsSync("/dev/full"))("output that does not fit on the disk is an error", () => {
  const folder = scratch({ "s.json": { ...TINY.source, units: 200, seed: 1 } });
  for (const [line, cause] of [
    ["latentmix simulate s.json > /dev/full", "the output: the disk is full"],
    ["ulimit -f 1; latentmix simulate s.json --json > out.json", "the output: the file is larger"],
    ["ulimit -f 1; latentmix simulate s.json --out out.csv", "out.csv: the file is larger"],
  ])
    expect(shell(folder, line)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(`^error: Cannot write ${cause}.*\n$`),
    });
});

test.each([
  ["SIGINT", "SIGTERM"],
  ["SIGTERM", "SIGINT"],
])("%s and then %s end a fit whose step never returns", async (first, second) => {
  const folder = scratch({
    "d.json": { y: [1, 2] },
    "s.json": { data: "d.json", model: { type: "custom", module: "stuck.mjs" }, seed: 1 },
    "stuck.mjs": 'import { writeFileSync } from "node:fs"; writeFileSync("stuck", ""); for (;;);',
  });
  const command = launch(folder, "fit", "s.json", "--threads", "1");
  await command.until(() => existsSync(join(folder, "stuck")));
  command.child.kill(first);
  await command.stop(second);
  expect([first, second]).toContain(command.child.signalCode);
});

test.runIf(process.platform === "linux")(
  "under a limit on address space the command works, and the library names the cause",
  () => {
    const folder = scratch({ "d.csv": DATA, "s.json": specOf() });
    const free = latentmix(folder, "fit", "s.json", "--json", "--threads", "1");
    const limited = shell(folder, "ulimit -v 4500000; latentmix fit s.json --json --out a --threads 64");
    expect(limited).toMatchObject(free);
    expect(shell(folder, "ulimit -v 2000000; latentmix predict a --data d.csv")).toMatchObject({
      status: 0,
      stderr: "",
    });
    writeFileSync(
      join(folder, "program.mjs"),
      `import { fit } from ${JSON.stringify(CLI.replace("cli.js", "index.js"))};
    await fit({ model: { type: "gaussian", columns: ["x"], clusters: 1 } }, { x: [1, 2, 4, 8] }, { threads: 1 });`,
    );
    expect(shell(folder, 'ulimit -v 4500000; "$0" program.mjs').stderr).toMatch(
      /MemoryError: .*ulimit -v.*--disable-wasm-trap-handler/,
    );
  },
);

test("simulated data and an experiment's tables hold no formula, and read back as they were", async () => {
  const source = { ...TINY.source, model: { ...TINY.source.model, columns: ["=cmd()"] } };
  const grid = { "source.units": { "+few": 30, "-many, or more": 40 } };
  const plan = { ...TINY, source, grid, replicates: 1 };
  const folder = scratch({ "s.json": source, "plan.json": plan });
  expect(latentmix(folder, "simulate", "s.json", "--out", "new.csv").status).toBe(0);
  await runPlan(join(folder, "plan.json"), folder, { threads: 1 });
  for (const name of ["new", "results", "summary", "timings"])
    expect(read(join(folder, `${name}.csv`))).not.toMatch(/(^|,)"?(=cmd|\+few|-many)/m);
  expect((await readTable(join(folder, "new.csv"))).names).toContain("=cmd()");
  const timings = await readTable(join(folder, "timings.csv"));
  expect(timings.text("source.units")).toEqual(["+few", "-many, or more"]);
});
