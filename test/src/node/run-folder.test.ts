import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { drawsOf } from "../../../diagnostics/draws.ts";
import { predict } from "../../../src/index.ts";
import { lockFolder } from "../../../src/node/lock.ts";
import { load, save } from "../../../src/node.ts";
import { faithful, readJson } from "../../support/data.ts";
import { CLI, expectInputError, fit, latentmix, scratch } from "../../support/run.ts";
import { launch, outputs, sweepsStored } from "../../support/stopping.ts";
import { DATA, mcmc, model, specOf, workspace } from "../../support/workspace.ts";

test("a finished run can be extended, and is then the run that was longer from the start", async () => {
  const { path, run } = workspace();
  const compared = { model: { ...model, clusters: [1, 2] }, seed: undefined };
  await run(specOf({}, compared), "a");
  const { seed } = readJson(path("a/result.json")).spec;
  const longer = specOf({ draws: 70, keep: ["weight"] }, compared);
  expect(await run(longer, "a", { resume: true })).toEqual(await run(longer, "b", { seed }));
  await expectInputError(run(specOf({ draws: 50 }, compared), "a", { resume: true }), "70 draws", "--force");
});

test("a search that ran out of iterations can be given more", async () => {
  const { run } = workspace();
  const spec = (maxIterations) => specOf({}, { method: { type: "em", maxIterations } });
  await run(spec(1), "a");
  expect(await run(spec(500), "a", { resume: true })).toEqual(await run(spec(500), "b"));
});

test("a finished run stays as it is unless it is replaced with --force", async () => {
  const { path, run } = workspace();
  const first = await run(specOf(), "a");
  const details = readFileSync(path("a/run.json"), "utf8");
  const resumed = (spec) => run(spec, "a", { resume: true });
  await expectInputError(run(specOf(), "a"), "finished run", "--force");
  await expectInputError(save(await load(path("a")), path("a")), "finished run");
  await expectInputError(
    run(specOf({}, { model: { ...model, columns: ["no"] } }), "a", { force: true }),
    "no column",
  );
  await expectInputError(
    resumed(specOf({}, { model: { ...model, clusters: 3 } })),
    "model.clusters was 2 and is now 3",
  );
  await expectInputError(resumed(specOf({ warmup: 50 }, { seed: 2 })), "method.warmup was 40", "seed was 1");
  writeFileSync(path("d.csv"), DATA.replace(",79", ",78"));
  await expectInputError(resumed(specOf()), 'the data have changed (column "waiting" edited)');
  writeFileSync(path("d.csv"), `${DATA}3,70\n`);
  await expectInputError(resumed(specOf()), "273 rows instead of 272");
  writeFileSync(path("d.csv"), DATA);
  expect(await resumed(`\ufeff${JSON.stringify(specOf(), null, 2).replaceAll("\n", "\r\n")}`)).toEqual(first);
  expect(readFileSync(path("a/run.json"), "utf8")).toBe(details);
  expect(await run(specOf({}, { method: { type: "em" } }), "a", { force: true })).not.toHaveProperty(
    "draws.csv",
  );
  expect(readdirSync(path("a/checkpoint"))).toEqual(["plan.json"]);
});

test("a user's file that has the name of a run's is not replaced unasked", async () => {
  const { path, run } = workspace();
  writeFileSync(path("clusters.csv"), "mine");
  for (const flags of [{}, { resume: true }])
    await expectInputError(run(specOf(), ".", flags), "clusters.csv would be lost");
  expect(readFileSync(path("clusters.csv"), "utf8")).toBe("mine");
});

test("damaged files are reported, and never read as they are", async () => {
  const { path, run } = workspace();
  await run(specOf(), "a");
  const log = path("a/checkpoint/chain-0-1.draws");
  writeFileSync(log, readFileSync(log).with(100, 7).with(101, 7));
  await expectInputError(run(specOf({ draws: 40 }), "a", { resume: true }), "chain-0-1.draws is damaged");
  truncateSync(path("a/checkpoint/chain-0-0.state"), 50);
  await expectInputError(run(specOf({ draws: 40 }), "a", { resume: true }), "chain-0-0.state is damaged");
  truncateSync(path("a/draws.csv"), 3000);
  await expectInputError(load(path("a")), "draws.csv is incomplete");
  writeFileSync(path("a/result.json"), '{"format": 2}');
  await expectInputError(load(path("a")), "format 2", "Update latentmix");
});

test("Ctrl-C and kill -9 lose nothing, and a second process is kept out", async () => {
  const spec = specOf({ chains: 1, warmup: 1000, draws: 20, thin: 2000 });
  const { folder, path, run } = workspace();
  const unbroken = await run(spec, "b");
  const start = () => launch(folder, "fit", "s.json", "--out", "a", "--threads", "1", "--resume");
  const first = start();
  await first.until(() => existsSync(path("a/checkpoint/plan.json")));
  first.child.kill("SIGSTOP");
  await expectInputError(
    run(spec, "a", { force: true }),
    `in use by another latentmix (process ${first.child.pid})`,
  );
  first.child.kill("SIGINT");
  expect(await first.stop("SIGCONT")).toEqual({ status: 130, stderr: expect.stringContaining("--resume") });
  expect(sweepsStored(path("a"))).toBeGreaterThan(0);
  await expectInputError(run(spec, "a"), "was stopped", "--resume");
  const second = start();
  await second.until(() => readdirSync(path("a")).some((name) => name.startsWith(".lock")));
  await second.stop("SIGKILL");
  expect(await run(spec, "a", { resume: true })).toEqual(unbroken);
});

test("when no more can be written, the earlier result stays and the run can be resumed", async () => {
  const { folder, path, run } = workspace();
  const short = await run(specOf(), "a");
  const longer = specOf({ draws: 1500 });
  const unbroken = await run(longer, "b");
  // In blocks of 1 KB: too small for a chain's draws; then large enough for those, but not for draws.csv.
  for (const [blocks, file] of [
    [50, ".draws"],
    [400, "draws.csv"],
  ]) {
    const command = `ulimit -f ${blocks}; exec "$0" "$1" fit s.json --out a --threads 1 --resume`;
    const { status, stderr } = spawnSync("bash", ["-c", command, process.execPath, CLI], {
      cwd: folder,
      encoding: "utf8",
    });
    expect([status, stderr]).toEqual([2, expect.stringMatching(`Cannot write .*${file}.*--resume`)]);
    expect(outputs(path("a"))).toEqual(short);
  }
  expect(await run(longer, "a", { resume: true })).toEqual(unbroken);
});

test("a lock from another machine holds until it has been silent for long", async () => {
  const folder = scratch({ ".lock-0-1-1": "" });
  await expectInputError(lockFolder(folder), "on another machine");
  utimesSync(join(folder, ".lock-0-1-1"), 0, 0);
  const lock = await lockFolder(folder);
  await expectInputError(lockFolder(folder), "in use");
  lock.release();
  expect(readdirSync(folder)).toEqual([]);
  await expectInputError(lock.check, "taken over");
});

test("`keep` chooses the draws that are stored, and changes nothing else", async () => {
  const all = await fit({ model, method: mcmc({ draws: 150 }) }, faithful());
  for (const [keep, names] of [
    [["weight"], ["weight[1]", "weight[2]"]],
    [[], []],
  ]) {
    const folder = join(scratch(), "run");
    await save(await fit({ model, method: mcmc({ draws: 150, keep }) }, faithful()), folder);
    const some = await load(folder);
    expect(some.draws.names).toEqual(names);
    expect(some.draws.values).toEqual(
      Float64Array.from(names.flatMap((name) => [...drawsOf(all.draws, all.draws.names.indexOf(name))])),
    );
    expect({ ...some, spec: null }).toEqual({ ...all, spec: null });
    expect(await predict(some, faithful())).toEqual(await predict(all, faithful()));
  }
  await expectInputError(
    fit({ model, method: mcmc({ keep: ["wieght"] }) }, faithful()),
    'Did you mean "weight"',
  );
});

test("too many draws and too large a file are refused before the run", async () => {
  const { path, run } = workspace();
  await expectInputError(run(specOf({ draws: 1e9 }), "a"), "limit is 2 GB", "method.keep");
  truncateSync(path("d.csv"), 2.1e9);
  await expectInputError(run(specOf(), "a"), "2000 MB");
  expect(existsSync(path("a"))).toBe(false);
});

test("users' text stays text in a spreadsheet, in the terminal and as a key", async () => {
  const ids = ["=1+1", "@SUM(A1)", "-2", "007", "é", "__proto__", "constructor", "\x1b[2Jred"];
  const lines = faithful()
    .slice(0, 40)
    .map((row, i) => `${ids[i % 8]},${row.eruptions},${i % 8 === 7 ? "" : row.waiting}`);
  const outcomes = '{"__proto__": {"family": "normal", "perCluster": "`=\\u001b[1m`"}}';
  const folder = scratch({
    "d.csv": `constructor,=\x1b[1m,__proto__\n${lines.join("\n")}`,
    "s.json": `{"data": "d.csv", "model": {"type": "longitudinal", "unit": "constructor", "clusters": 2, "outcomes": ${outcomes}},
      "method": ${JSON.stringify(mcmc())}, "seed": 1}`,
  });
  const { status, stdout, stderr } = latentmix(folder, "fit", "s.json", "--out", "a", "--threads", "1");
  expect([status, stderr]).toEqual([0, expect.stringContaining("\\u001b[2Jred")]);
  expect(stdout + stderr).not.toContain("\x1b");
  const written = readFileSync(join(folder, "a/clusters.csv"), "utf8").trimEnd().split("\n");
  expect(written.map((line) => line.split(",")[0])).toEqual([
    "\ufeffunit",
    "'=1+1",
    "'@SUM(A1)",
    ...ids.slice(2),
  ]);
  const result = await load(join(folder, "a"));
  expect(result.units).toEqual(ids);
  expect(Object.keys(result.spec.model.outcomes)).toEqual(["__proto__"]);
  expect(result.draws.names).toEqual(Object.keys(result.summary));

  mkdirSync(join(folder, "b"));
  const rows = faithful().map((row) => JSON.parse(`{"__proto__": ${row.waiting}, "=x": ${row.eruptions}}`));
  const plain = await fit({ model: { ...model, columns: ["__proto__", "=x"] }, method: mcmc() }, rows);
  await save(plain, join(folder, "b"));
  expect((await load(join(folder, "b"))).draws).toEqual(plain.draws);
  expect(plain.cluster).toEqual(
    (await fit({ model: { ...model, columns: ["waiting", "eruptions"] }, method: mcmc() }, faithful()))
      .cluster,
  );
});
