// The files that a page may speak of without making them: those of the examples, and those that a reader brings.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { afterAll, expect } from "vitest";
import { faithful, iris, pbc, readJson } from "../support/data.ts";
import { drawsFrom, rowsOfChain } from "../support/draws.ts";
import { EXAMPLES, shortened } from "../support/examples.ts";
import { latentmix, scratch } from "../support/run.ts";
import { xlsx } from "../support/xlsx.ts";

/** The reader's `spec`. Its data are whole numbers, which read the same under any decimal mark. */
export const SPEC = shortened({
  data: "geyser.csv",
  model: { type: "gaussian", columns: ["seconds", "waiting"], clusters: 2, structure: "VVV" },
  method: { type: "mcmc" },
  seed: 1,
});

const geyser = () =>
  faithful().map(({ eruptions, waiting }) => ({ seconds: Math.round(60 * eruptions), waiting }));
const withHeader = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)];
const lines = (rows) => `${rows.join("\n")}\n`;
const draws = drawsFrom({ mu: (_, noise) => noise() }, { chains: 2, length: 500 });
const numbered = (chain) => rowsOfChain(draws, chain).map(([mu], i) => [i + 1, mu]);
const perChain = (name, content) =>
  Object.fromEntries([0, 1].map((c) => [name.replace("*", c + 1), content(c)]));

const FILES = {
  "spec.json": () => ({ "spec.json": JSON.stringify(SPEC), ...FILES["geyser.csv"]() }),
  "geyser.csv": () => ({ "geyser.csv": lines(withHeader(geyser())) }),
  "plan.json": () => ({ "plan.json": JSON.stringify(readJson("examples/study/plan.json")) }),
  "visits.xlsx": () => ({ "visits.xlsx": xlsx({ 2024: withHeader(geyser()) }) }),
  "new-patients.csv": () => ({ "new-patients.csv": lines(withHeader(pbc().slice(0, 6))) }),
  "iris.json": () => ({
    "iris.json": JSON.stringify(
      iris().map((row) => ({ length: row["Petal.Length"], width: row["Petal.Width"] })),
    ),
  }),
  "draws.csv": () => ({
    "draws.csv": lines([
      ".chain,.iteration,mu",
      ...[0, 1].flatMap((c) => numbered(c).map((row) => [c + 1, row])),
    ]),
  }),
  "output_*.csv": () =>
    perChain("output_*.csv", (c) => lines(["# model = example_model", "lp__,mu", ...numbered(c)])),
  "CODAindex.txt": () => ({ "CODAindex.txt": "mu 1 500\n" }),
  "CODAchain*.txt": () => perChain("CODAchain*.txt", (c) => lines(numbered(c).map((row) => row.join(" ")))),
};

/** Finished runs, by the name of their folder. */
const RUNS = {
  run: () => SPEC,
  pbc: () => shortened({ ...readJson("examples/pbc/spec.json"), data: "pbc910.csv" }),
};

let home: string | undefined;
afterAll(() => {
  if (home) rmSync(home, { recursive: true });
  home = undefined;
});

/** The folder of a run that several pages use. */
function fittedOnce(name: string, spec) {
  home ??= mkdtempSync(join(tmpdir(), "latentmix-"));
  if (!existsSync(join(home, name))) {
    provide(home, spec.data);
    writeFileSync(join(home, `${name}.spec.json`), JSON.stringify(spec));
    const { status, stderr } = latentmix(home, "fit", `${name}.spec.json`, "--out", name, "--threads", "1");
    expect(status, stderr).toBe(0);
  }
  return join(home, name);
}

function provide(folder: string, name: string) {
  const example = EXAMPLES.find((example) => readdirSync(join("examples", example)).includes(name));
  if (Object.hasOwn(FILES, name)) {
    for (const [file, content] of Object.entries(FILES[name]())) writeFileSync(join(folder, file), content);
  } else if (Object.hasOwn(RUNS, name)) {
    const spec = RUNS[name]();
    provide(folder, spec.data);
    cpSync(fittedOnce(name, spec), join(folder, name), { recursive: true });
  } else if (example) cpSync(join("examples", example, name), join(folder, name));
  else if (name.startsWith("examples/") && existsSync(name))
    cpSync(dirname(name), join(folder, dirname(name)), { recursive: true });
}

/** Puts into `folder` what `text` names and is not there yet, unless `text` is about to make it. */
export function provideFor(folder: string, text: string) {
  const inputs = text.replace(/(?:--out|latentmix example|npm run) \S+|\bsave\(.*|(?:#|\/\/) .*/g, "");
  for (const name of new Set(inputs.match(/[\w.*/-]+/g)))
    if (!existsSync(join(folder, name))) provide(folder, name);
}

/** An empty folder in which latentmix is installed. */
export function readersFolder() {
  const folder = scratch();
  mkdirSync(join(folder, "node_modules/.bin"), { recursive: true });
  symlinkSync(resolve("."), join(folder, "node_modules/latentmix"));
  return folder;
}
