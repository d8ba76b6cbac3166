import { expect, test } from "vitest";
import { mean, range } from "../../core/arrays.ts";
import { binomial, defineModel, normal, poisson } from "../../src/index.ts";
import { errorsOf, momentsOf } from "../support/quadrature.ts";
import { fit } from "../support/run.ts";

const ROWS = 43;
const SEEDS = 20;
/** A prior so wide that it leaves the likelihood's exponential tail as it is. */
const PRIOR_SD = 1000;

const FITS = {
  longitudinal: (family, events, seed) => {
    const outcomes = { y: { family, random: "0" } };
    const priors = { beta: { variance: PRIOR_SD ** 2 } };
    const rows = range(ROWS).map((id) => ({ id, y: Number(id < events) }));
    return fit({ model: { type: "longitudinal", unit: "id", clusters: 1, outcomes, priors }, seed }, rows);
  },
  custom: (family, events, seed) => {
    const model = defineModel((m, { y }) => {
      const a = m.latent("a", normal({ mean: 0, sd: PRIOR_SD }));
      const law =
        family === "binary"
          ? binomial({ trials: ROWS, probability: a.logistic() })
          : poisson({ rate: a.plus(Math.log(ROWS)).exp() });
      m.observe("y", law, y);
    });
    return fit({ model, seed }, { y: events });
  },
};

const CASES = Object.keys(FITS).flatMap((type) =>
  ["binary", "poisson"].flatMap((family) => [1, 2].map((events) => ({ type, family, events }))),
);

test.each(CASES)("$events in 43, $family, in $type: every seed agrees with quadrature", async (given) => {
  const { type, family, events } = given;
  const cumulant = family === "binary" ? (a) => Math.log1p(Math.exp(a)) : Math.exp;
  const exact = momentsOf((a) => events * a - ROWS * cumulant(a) - (a / PRIOR_SD) ** 2 / 2);
  const errors = [];
  for (let seed = 1; seed <= SEEDS; seed++) {
    const { verdict, draws } = await FITS[type](family, events, seed);
    expect(verdict.problems, `seed ${seed}`).toEqual([]);
    expect(draws.names).toHaveLength(1);
    errors.push(errorsOf(draws.values, draws.chains, exact));
  }
  for (const moment of ["mean", "variance"]) {
    const scores = errors.map((error) => error[moment]);
    console.log(
      type,
      family,
      events,
      moment,
      Math.min(...scores),
      Math.max(...scores),
      mean(scores) * Math.sqrt(SEEDS),
    );
    expect(Math.max(...scores.map(Math.abs)), moment).toBeLessThan(4.5);
    expect(Math.abs(mean(scores)) * Math.sqrt(SEEDS), `${moment} over all seeds`).toBeLessThan(4);
  }
});
