import { listOf } from "../../../core/errors.ts";
import type { Encoding } from "../encoding.ts";
import type { Estimates } from "../parameters.ts";

/** Beyond this sd of a random intercept, many units show one level only, and their posterior is far from normal. */
const WIDE = { logit: 2, probit: 1.2 };

/** Says where a normal for each unit's effects is a poor fit. */
export function variationalWarnings(
  { outcomes }: Encoding,
  { randomEffects, randomCovariance }: Estimates,
  unsettled: boolean,
): string[] {
  const wide = outcomes.filter(({ name, levels, link = "logit" }) => {
    const j = randomEffects.indexOf(`${name}.intercept`);
    return levels.length > 0 && j >= 0 && randomCovariance.some((matrix) => matrix[j][j] > WIDE[link] ** 2);
  });
  const warnings = [
    wide.length > 0 &&
      `Units differ widely in ${listOf(wide.map(({ name }) => name))}, so vb is likely to misjudge the sds of those random ` +
        'effects, and the coefficients with them. Take their values from "mcmc".',
    unsettled &&
      'vb found no steady approximation for the random effects of some units, so its criteria are in doubt. Use "mcmc".',
  ];
  return warnings.filter((warning) => warning !== false);
}
