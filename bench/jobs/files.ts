// Reading a large file beside R and a CSV library, the memory of a long run, and the start of the command.
import { closeSync, openSync, writeFileSync, writeSync } from "node:fs";
import { join, resolve } from "node:path";
import { Random } from "../../core/random.ts";
import { CACHE, CLI, type Job, latentmix, measure, median } from "../harness.ts";

const NUMERIC = ["x", "y", "z", "visit"];

/** An id, a factor, a count and three measurements, in two clusters. */
function table(rows: number): string {
  const path = join(CACHE, `table-${rows}.csv`);
  const random = new Random(1, "table");
  const file = openSync(path, "w");
  let lines = "id,group,x,y,z,visit\n";
  for (let i = 0; i < rows; i++) {
    const [x, y, z] = [4, 8, 15].map((digits) => (4 * (i % 2) + random.normal()).toPrecision(digits));
    lines += `u${i >> 2},${i % 3 ? "control" : "treated"},${x},${y},${z},${i % 4}\n`;
    if (i % 10_000 < 9_999 && i < rows - 1) continue;
    writeSync(file, lines);
    lines = "";
  }
  closeSync(file);
  return path;
}

/** CPU seconds of `work` in a fresh process, after `setup`. */
function inNode(setup: string, work: string): number {
  const script = `${setup}; const t = process.cpuUsage(); ${work}; const { user, system } = process.cpuUsage(t); console.log((user + system) / 1e6)`;
  return Number(measure(process.execPath, "--input-type=module", "-e", script).stdout);
}

/** Reads the file and gives every column its type, as read.csv does. */
function reading(path: string): number {
  return inNode(
    `import { readTable } from ${JSON.stringify(resolve("dist/node.js"))}`,
    `const table = await readTable(${JSON.stringify(path)});
     for (const name of table.names) ${JSON.stringify(NUMERIC)}.includes(name) ? table.numbers(name) : table.text(name)`,
  );
}

const job: Job = async function* () {
  const [quarter, million] = [table(250_000), table(1_000_000)];
  const ours = median([0, 1, 2].map(() => reading(million)));
  const quoted = JSON.stringify(million);
  const r = Number(measure("Rscript", "-e", `cat(sum(system.time(read.csv(${quoted}))[1:2]))`).stdout);
  const papa = inNode(
    'import Papa from "papaparse"; import { readFileSync } from "node:fs"',
    `Papa.parse(readFileSync(${quoted}, "utf8"), { dynamicTyping: true })`,
  );
  const what = "CPU s to read 1,000,000 rows";
  yield { what, ours, other: ["read.csv", r], atMost: 1 };
  yield { what, ours, other: ["Papa Parse", papa] };
  yield {
    what,
    ours,
    other: ["4 × 250,000 rows", 4 * median([0, 1, 2].map(() => reading(quarter)))],
    atMost: 1.25,
  };

  const spec = join(CACHE, "long-run.json");
  const model = { type: "gaussian", columns: ["x", "y", "z"], clusters: 2, structure: "VVV" };
  const method = { type: "mcmc", chains: 2, warmup: 200, draws: 2500 };
  writeFileSync(spec, JSON.stringify({ data: table(50_000), model, method, seed: 1 }));
  const { megabytes } = latentmix("fit", spec, "--out", join(CACHE, "long-run"), "--force", "--threads", "2");
  yield { what: "MB for 50,000 rows × 5,000 draws", ours: megabytes, atMost: 512 };

  const seconds = (...args: string[]): number => {
    const start = performance.now();
    measure(process.execPath, ...args);
    return (performance.now() - start) / 1000;
  };
  const pairs = Array.from({ length: 15 }, () => [seconds(CLI, "--help"), seconds("-e", "")]);
  const [help, bare] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
  yield { what: "s for --help", ours: help, other: ["bare node", bare], atMost: 3 };
};

export default job;
