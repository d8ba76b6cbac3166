// What one more iteration or kept draw costs, through the command, beside scikit-learn, mclust and bayesm.
import { CLUSTERS, GAUSSIAN, overlappingClusters } from "../gaussian-data.ts";
import { fitCommand, type Line, peer } from "../harness.ts";

/** The criteria take at most 200 draws, so the short run has all of their cost already. */
const [FEW, MANY] = [200, 1000];

export default async function* gaussian(): AsyncGenerator<Line> {
  const data = overlappingClusters(100_000);
  /** CPU seconds for each step: as the difference between a long and a short run, and with all else included. */
  const seconds = (method: (steps: number) => object): { each: number; whole: number } => {
    const [short, long] = [FEW, MANY].map((steps) => {
      const { cpu, result } = fitCommand("gaussian", { data, model: GAUSSIAN, method: method(steps) }, 1);
      const { iterations, clusters } = JSON.parse(result);
      if (iterations !== steps || clusters !== CLUSTERS)
        throw new Error(`The run ended after ${iterations} of ${steps} steps, with ${clusters} clusters.`);
      return cpu;
    });
    return { each: (long - short) / (MANY - FEW), whole: long / MANY };
  };
  const [em, vb] = ["em", "vb"].map((type) =>
    seconds((maxIterations) => ({ type, starts: 1, tolerance: 0, maxIterations })),
  );
  const sklearn = peer<{ em: number; vb: number }>("sklearn-mixture.py", data, CLUSTERS);
  const gibbs = seconds((draws) => ({ type: "mcmc", chains: 1, warmup: 0, draws }));
  const r = peer<{ em: number; gibbs: number }>("r-mixture.R", data, CLUSTERS);
  const line = (what: string, ours: number, name: string, theirs: number, atLeast?: number): Line => ({
    what: `${what} per CPU second, 100,000 × 10, VVV, 5 clusters`,
    ours: 1 / ours,
    other: [name, 1 / theirs],
    atLeast,
  });
  yield line("EM iterations", em.each, "scikit-learn", sklearn.em, 6);
  yield line("EM iterations", em.each, "mclust", r.em, 10);
  yield line("VB iterations", vb.each, "scikit-learn", sklearn.vb, 6);
  yield line("Kept Gibbs draws", gibbs.each, "bayesm", r.gibbs, 5);
  yield line(
    "With reading, criteria, checks and files, 1,000 draws",
    gibbs.whole,
    "bayesm's sweeps",
    r.gibbs,
  );
}
