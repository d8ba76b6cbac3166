import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { CACHE, firstFit, type Line, latentmix, type Measured, peer } from "../harness.ts";

const WEIGHTS = [0.4, 0.3, 0.2, 0.1];
const COLUMNS = range(20).map((j) => `q${j + 1}`);
const STARTS = 10;
const model = { type: "latent-class" as const, columns: COLUMNS, clusters: WEIGHTS.length };

/** Writes the answers of overlapping classes to items with two or three levels, and returns the file's path. */
function questionnaire(rows: number): string {
  const random = new Random("latent class benchmark");
  const shares = WEIGHTS.map(() =>
    COLUMNS.map((_, j) => {
      const masses = range(2 + (j % 2)).map(() => random.gamma(3));
      return masses.map((mass) => mass / masses.reduce((a, b) => a + b));
    }),
  );
  const lines = range(rows).map(() =>
    shares[random.categorical(WEIGHTS)].map((p) => 1 + random.categorical(p)).join(),
  );
  const path = join(CACHE, `questionnaire-${rows}.csv`);
  writeFileSync(path, `${COLUMNS.join()}\n${lines.join("\n")}\n`);
  return path;
}

async function* besidePolca(): AsyncGenerator<Line> {
  const path = questionnaire(10_000);
  const other = peer<{ logLik: number; cpu: number }>("polca.R", path, WEIGHTS.length, STARTS);
  const { cpu: ours, criteria } = firstFit({ model, method: { starts: STARTS }, seed: 1 }, path);
  const what = `CPU seconds of ${STARTS} starts with standard errors, 10,000 rows, 20 items, 4 classes`;
  yield { what, ours, other: ["poLCA", other.cpu], atMost: 0.1 };
  yield {
    what: "Log-likelihood short of poLCA's",
    ours: other.logLik - (criteria.logLik ?? Number.NaN),
    atMost: 0.01,
  };
}

function wholeRun(rows: number): Measured {
  const spec = join(CACHE, "questionnaire.json");
  writeFileSync(spec, JSON.stringify({ data: questionnaire(rows), model, method: { starts: 2 }, seed: 1 }));
  return latentmix("fit", spec, "--out", join(CACHE, "questionnaire-run"), "--force", "--threads", "1");
}

export default async function* (): AsyncGenerator<Line> {
  yield* besidePolca();
  const [tenth, whole] = [100_000, 1_000_000].map(wholeRun);
  const what = "a run of 2 starts on 1,000,000 rows of 20 items";
  yield {
    what: `CPU seconds of ${what}`,
    ours: whole.cpu,
    other: ["a tenth of the rows", tenth.cpu],
    atMost: 13,
  };
  yield { what: `Peak MB of ${what}`, ours: whole.megabytes, atMost: 1000 };
}
