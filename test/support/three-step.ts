// A study of relate: two overlapping clusters, a predictor of the cluster, and outcomes that follow from it.
import { mean, range, variance } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { logistic } from "../../core/special.ts";
import { fit, relate } from "../../src/index.ts";

const ITEMS = range(6).map((j) => `item${j}`);
const HAZARDS = [0.2, 0.6];

export const DESIGNS = {
  gaussian: {
    model: { type: "gaussian", columns: ["a", "b"], clusters: 2, structure: "EEE" },
    method: "em",
    rows: (k, random) => [{ a: 1.65 * k + random.normal(), b: 1.65 * k + random.normal() }],
  },
  "latent-class": {
    model: { type: "latent-class", columns: ITEMS, clusters: 2 },
    method: "em",
    rows: (k, random) => [
      Object.fromEntries(ITEMS.map((item) => [item, random.uniform() < (k ? 0.72 : 0.28) ? "yes" : "no"])),
    ],
  },
  longitudinal: {
    model: {
      type: "longitudinal",
      unit: "id",
      clusters: 2,
      outcomes: { y: { family: "normal", perCluster: "visit" } },
    },
    method: "vb",
    rows(k, random) {
      const level = 0.7 * random.normal();
      return range(4).map((visit) => ({ visit, y: level + 0.8 * k * visit + random.normal() }));
    },
  },
};

export function studyRows(design, units, seed) {
  const random = new Random(seed, "three-step");
  return range(units).flatMap((id) => {
    const x = random.normal();
    const k = Number(random.uniform() < logistic(x - 0.3));
    const [event, censoring] = [HAZARDS[k], 0.15].map((rate) => -Math.log(random.uniform()) / rate);
    const own = {
      id,
      k,
      x,
      cost: k + random.normal(),
      smokes: random.uniform() < 0.3 + 0.4 * k ? "yes" : "no",
      years: Math.min(event, censoring, 3),
      died: Number(event < Math.min(censoring, 3)),
    };
    return design.rows(k, random).map((row) => ({ ...own, ...row }));
  });
}

export const fitDesign = (design, rows, seed = 1, model = {}, method = {}) =>
  fit(
    { model: { ...design.model, ...model }, method: { type: design.method, checks: false, ...method }, seed },
    rows,
    { threads: 1 },
  );

/** Each figure of true cluster 1, with its true value, by relate and by taking the likeliest cluster as known. */
async function replicate(design, units, seed, method) {
  const rows = studyRows(design, units, seed);
  const result = await fitDesign(design, rows, seed, {}, method);
  const people = rows.filter((row, r) => row.id !== rows[r - 1]?.id);
  const own = mean(people.map(({ k }, i) => Number(result.cluster[i] === k + 1))) > 0.5 ? 1 : 0;
  const certain = { ...result, probabilities: result.cluster.map((k) => [2 - k, k - 1]) };
  const figures = ({ outcomes, predictors }) => {
    const { estimate, se, lower, upper } = predictors.x.byCluster[1];
    const survival = outcomes["years:died"].byCluster[own].curve.findLast(({ time }) => time <= 2);
    return {
      mean: { truth: 1, ...outcomes.cost.byCluster[own] },
      share: { truth: 0.7, ...outcomes.smokes.byCluster[own].yes },
      survival: { truth: Math.exp(-HAZARDS[1] * survival.time), ...survival },
      predictor: { truth: own ? 1 : -1, estimate, se, lower, upper },
    };
  };
  const options = { outcomes: ["cost", "smokes", "years:died"], predictors: "x" };
  const relation = await relate(result, rows, options);
  const others = people.map(({ id, x, cost, smokes, years, died }) => ({ id, x, cost, smokes, years, died }));
  return { relation, corrected: figures(relation), naive: figures(await relate(certain, others, options)) };
}

export async function threeStepStudy(design, { units, replicates, method }) {
  const runs = [];
  for (let seed = 1; seed <= replicates; seed++) runs.push(await replicate(design, units, seed, method));
  const figures = Object.keys(runs[0].corrected).map((name) => {
    const errors = (way) =>
      runs.map((run) => run[way][name]).map(({ estimate, truth }) => (estimate - truth) * Math.sign(truth));
    const own = runs.map(({ corrected }) => corrected[name]);
    return {
      name,
      bias: mean(errors("corrected")),
      naiveBias: mean(errors("naive")),
      sd: Math.sqrt(variance(errors("corrected"))),
      se: Math.sqrt(mean(own.map(({ se }) => se ** 2))),
      coverage: own.filter(({ lower, upper, truth }) => lower <= truth && truth <= upper).length / replicates,
    };
  });
  return {
    figures,
    entropy: mean(runs.map(({ relation }) => relation.entropy)),
    carried: mean(runs.map(({ relation }) => Number(relation.fitUncertainty !== "none"))),
  };
}
