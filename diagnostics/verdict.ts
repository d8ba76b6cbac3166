import { quote } from "../core/errors.ts";
import type { Summary } from "./summary.ts";

/** Whether a fit can be trusted. Each problem says what is wrong and what to try. */
export interface Verdict {
  readonly ok: boolean;
  readonly problems: readonly string[];
}

export const RHAT_LIMIT = 1.01;
export const LEAST_ESS = 400;
/** Chains that disagree on more than this share of the units, with a high R-hat, sit in separate modes. */
const MOST_DISAGREEMENT = 0.1;

export function verdictOf(problems: readonly string[]): Verdict {
  return { ok: problems.length === 0, problems };
}

/** Judges MCMC draws. `disagreement` is the share of units that two chains cluster differently. */
export function judge(summary: Summary, disagreement = 0): Verdict {
  const varying = Object.entries(summary).filter(([, { sd }]) => sd > 0);
  const unmixed = varying
    .map(([name, { rhat }]) => ({ name, rhat: rhat ?? Infinity }))
    .filter(({ rhat }) => rhat >= RHAT_LIMIT)
    .sort((a, b) => b.rhat - a.rhat);
  const scarce = varying
    .map(([name, { essBulk, essTail }]) => ({ name, ess: Math.min(essBulk ?? 0, essTail ?? Infinity) }))
    .filter(({ ess }) => ess < LEAST_ESS)
    .sort((a, b) => a.ess - b.ess);
  const among = (found: readonly { name: string }[]): string =>
    `${found.length} of ${varying.length} quantities, worst for ${quote(found[0].name)}`;

  if (unmixed.length > 0 && unmixed[0].rhat > 1.1 && disagreement > MOST_DISAGREEMENT) {
    return verdictOf([
      `The chains sit in separate modes: they cluster ${Math.round(100 * disagreement)}% of the units ` +
        "differently, so the summary blends different answers. Try a longer warm-up, another number of " +
        "clusters, or fewer terms per cluster.",
    ]);
  }
  const problems: string[] = [];
  if (unmixed.length > 0) {
    problems.push(
      `The chains do not agree yet: R-hat is ${RHAT_LIMIT} or more for ${among(unmixed)} ` +
        `(${unmixed[0].rhat.toFixed(3)}). Try more draws and a longer warm-up.`,
    );
  }
  if (scarce.length > 0) {
    problems.push(
      `There are too few effective draws: under ${LEAST_ESS} for ${among(scarce)} ` +
        `(${Math.floor(scarce[0].ess)}). Try more draws.`,
    );
  }
  return verdictOf(problems);
}
