// What the residuals still show once an outcome has all the features that can be given to it.
import { mean, range, sum } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { quote } from "../../../core/errors.ts";
import { LeastSquares } from "../../../core/least-squares.ts";
import type { Random } from "../../../core/random.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import type { Table } from "../../../tables/table.ts";
import type { Finding } from "../../checks.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { drawResiduals, type ResidualDraw } from "../prediction/residuals.ts";

const DRAWS = 6;
const NODES = 3;
/** A finding needs this many standard errors, and a size that matters. */
const CLEAR = 4.5;
const CLEARLY_SERIAL = 3.7;
const MATTERS = { sd: 1.1, skewness: 0.3, kurtosis: 1 };

/** A fit of one outcome alone. */
export interface OutcomeFit {
  readonly panel: Panel;
  readonly estimates: Estimates;
  readonly table: Table;
}

function drawsOf({ panel, estimates, table }: OutcomeFit, random: Random): ResidualDraw[] {
  return range(DRAWS).map((draw) => drawResiduals(panel, table, estimates, random.split(draw), NODES));
}

/** The sd, skewness and excess kurtosis of the residuals, which are 1, 0 and 0 under the model. */
function momentsOf(draws: readonly ResidualDraw[]): { sd: number; skewness: number; kurtosis: number } {
  const all = draws.flatMap(({ outcomes }) => [...outcomes[0].residuals]);
  const center = mean(all);
  const moment = (power: number): number => mean(all.map((residual) => (residual - center) ** power));
  const sd = Math.sqrt(moment(2));
  return { sd, skewness: moment(3) / sd ** 3, kurtosis: moment(4) / sd ** 4 - 3 };
}

/**
 * The score test of an autocorrelation between a unit's consecutive residuals, as a z. By Fisher's identity the unit's
 * score is the posterior mean of Σ rₜ rₜ₋₁. The variances take up much of a correlation, so their scores, Σ (r² − 1) and
 * bbᵀ − Σ, are regressed out.
 */
function serialScore({ estimates, table }: OutcomeFit, draws: readonly ResidualDraw[], time: string): number {
  const { units, effects, outcomes } = draws[0];
  const { rows, unit } = outcomes[0].observations;
  const times = table.numbers(time);
  const order = range(rows.length)
    .filter((cell) => !Number.isNaN(times[rows[cell]]))
    .sort((a, b) => unit[a] - unit[b] || times[rows[a]] - times[rows[b]]);
  const pairs = range(effects[0].length).flatMap((j) => range(j + 1).map((k) => [j, k]));
  const columns = range(pairs.length + 2).map(() => new Float64Array(units.length));
  const [squares, products] = columns.slice(-2);
  for (const draw of draws) {
    const { residuals } = draw.outcomes[0];
    order.forEach((cell, n) => {
      squares[unit[cell]] += residuals[cell] ** 2 - 1;
      if (n > 0 && unit[order[n - 1]] === unit[cell])
        products[unit[cell]] += residuals[cell] * residuals[order[n - 1]];
    });
    draw.effects.forEach((b, i) => {
      for (const [p, [j, k]] of pairs.entries())
        columns[p][i] += b[j] * b[k] - estimates.randomCovariance[draw.cluster[i]][j][k];
    });
  }
  const squaresFit = new LeastSquares(columns.length - 1, 1);
  if (!squaresFit.solve(Float64Array.from(columns.flatMap((a) => columns.map((b) => dot(a, b)))))) return 0;
  const explained = sum(columns.slice(0, -1).map((column, p) => squaresFit.slopes[p] * sum(column)));
  return (sum(products) - explained) / Math.sqrt(squaresFit.residuals[0]) || 0;
}

/** Findings for which no model here has a remedy. */
export function residualFindings(fit: OutcomeFit, time: string | undefined, random: Random): Finding[] {
  const [outcome] = fit.panel.encoding.outcomes;
  const { categories } = lawOf(outcome);
  if (categories?.ordered === false) return [];
  const draws = drawsOf(fit, random);
  const { sd, skewness, kurtosis } = momentsOf(draws);
  const count = draws[0].outcomes[0].residuals.length;
  const serial = time === undefined ? 0 : serialScore(fit, draws, time);
  const name = quote(outcome.name);
  const stands = (size: number, least: number, variance: number): boolean =>
    !categories && size > Math.max(least, CLEAR * Math.sqrt(variance / count));
  const caution = "No law or term that was tried removes this, and clusters can stand in for it";
  const found: [kind: string, text: string | false][] = [
    [
      "overdispersion",
      stands(sd - 1, MATTERS.sd - 1, 0.5) &&
        `${name} varies more than its law allows (overdispersion): its residuals have an sd of ${sd.toFixed(2)}, where 1 is expected. ${caution}. Look for a missing covariate, or model its share or its log as continuous.`,
    ],
    [
      "skew",
      stands(Math.abs(skewness), MATTERS.skewness, 6) &&
        `The residuals of ${name} are skewed, by ${skewness.toFixed(2)} where 0 is expected. ${caution}. Try another transformation in "response".`,
    ],
    [
      "heavy-tails",
      stands(kurtosis, MATTERS.kurtosis, 24) &&
        `The residuals of ${name} have heavy tails, with an excess kurtosis of ${kurtosis.toFixed(1)} where 0 is expected. ${caution}. Check the values with the largest residuals, or try its log under "student-t".`,
    ],
    [
      "serial-correlation",
      serial > CLEARLY_SERIAL &&
        `Consecutive values of ${name} within a unit are more alike than its random effects explain (serial correlation, ${serial.toFixed(1)} standard errors). ${caution}, so check that they remain when only visits far apart are kept.`,
    ],
  ];
  return found.flatMap(([kind, text]) => (text ? [{ kind, outcome: outcome.name, text }] : []));
}
