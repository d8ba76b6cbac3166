// Summarizing 4 × 1,000 draws of 1,000 variables beside R's posterior.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../../core/random.ts";
import { CACHE, cpuSeconds, type Job, library, peer } from "../harness.ts";

const [LENGTH, CHAINS, VARIABLES] = [1000, 4, 1000];

/** Autoregressions with correlations from 0 to 0.9. */
function draws() {
  const random = new Random("diagnostics");
  const values = new Float64Array(VARIABLES * CHAINS * LENGTH);
  for (let i = 0; i < values.length; i++) {
    const correlation = i % LENGTH === 0 ? 0 : (Math.floor(i / (CHAINS * LENGTH)) % 10) / 10;
    values[i] = correlation * (values[i - 1] ?? 0) + Math.sqrt(1 - correlation ** 2) * random.normal();
  }
  return {
    names: Array.from({ length: VARIABLES }, (_, j) => `x${j + 1}`),
    chains: CHAINS,
    length: LENGTH,
    values,
  };
}

const job: Job = async function* () {
  const { diagnose } = await library();
  const given = draws();
  const file = join(CACHE, "draws.bin");
  writeFileSync(file, given.values);
  const theirs = peer<{ cpu_seconds: number; min_ess_bulk: number }>(
    "posterior-summary.R",
    file,
    LENGTH,
    CHAINS,
    VARIABLES,
  );

  // Only the first call counts, as for posterior: later ones find our code compiled.
  const seconds = await cpuSeconds(() => diagnose(given));
  const least = Math.min(
    ...Object.values((await diagnose(given)).summary).map(({ essBulk }) => essBulk ?? 0),
  );
  if (Math.abs(least / theirs.min_ess_bulk - 1) > 1e-8) throw new Error("The two summaries differ.");
  yield {
    what: "Variables summarized per CPU second, 4 × 1,000 draws each",
    ours: VARIABLES / seconds,
    other: ["posterior", VARIABLES / theirs.cpu_seconds],
    atLeast: 10,
  };
};

export default job;
