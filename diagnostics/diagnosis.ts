import { InputError, listOf, plural, quote, suggest } from "../core/errors.ts";
import { type Details, detailsOf } from "./details.ts";
import { type Draws, drawsOf, pickDraws } from "./draws.ts";
import { multivariateScaleReduction } from "./gelman-rubin.ts";
import { withTransitions } from "./hamiltonian.ts";
import { type Loo, PARETO_LIMIT, type PredictiveFit, psisLoo, waic } from "./loo.ts";
import type { SamplerOutput } from "./sampler-output.ts";
import { finite, type Summary, summarize } from "./summary.ts";
import { judge, type Verdict, verdictOf } from "./verdict.ts";

export interface DiagnoseOptions {
  /** Adds `details` and `mpsrf`, which take several times longer than the summary. Default false. */
  readonly details?: boolean;
  /** The name before the bracket of the pointwise log-likelihoods, for `waic` and `loo`. Default "log_lik". */
  readonly logLik?: string;
}

export interface Diagnosis {
  readonly chains: number;
  /** Draws in each chain. */
  readonly draws: number;
  /** What made the draws, if it was not MCMC. They then have no R-hat or ESS, and cannot pass. */
  readonly approximation?: string;
  readonly summary: Summary;
  readonly verdict: Verdict;
  readonly warnings: readonly string[];
  readonly details?: Readonly<Record<string, Details>>;
  /** Brooks and Gelman's factor for all quantities at once. */
  readonly mpsrf?: number | null;
  readonly waic?: PredictiveFit;
  readonly loo?: Loo;
}

/** The multivariate factor takes time with the square of the quantities, and means little for so many. */
const MOST_JOINT_QUANTITIES = 300;

function predictiveFits(
  { draws, notFinite = [] }: SamplerOutput,
  asked: string | undefined,
  warnings: string[],
): Pick<Diagnosis, "waic" | "loo"> {
  const stem = asked ?? "log_lik";
  const lost = notFinite.filter((name) => name.startsWith(`${stem}[`));
  if (lost.length > 0) {
    warnings.push(
      `There is no WAIC or LOO, because the log-likelihood ${listOf(lost, 4)} is not finite in some draws. ` +
        "Check that observation, and how the model computes its term.",
    );
    return {};
  }
  const names = draws.names.filter((name) => name.startsWith(`${stem}[`));
  if (names.length === 0) {
    if (asked === undefined) return {};
    const stems = [...new Set(draws.names.flatMap((name) => (name.includes("[") ? name.split("[", 1) : [])))];
    throw new InputError(
      `No quantity is named like ${quote(`${stem}[1]`)}. ${stems.length > 0 ? suggest(stem, stems) : "Save one log-likelihood per unit."}`,
    );
  }
  const logLik = draws.names.flatMap((name, j) => (name.startsWith(`${stem}[`) ? [drawsOf(draws, j)] : []));
  const loo = psisLoo(logLik, draws.chains);
  const unreliable = names.filter((_, i) => (loo.paretoK[i] ?? 0) > PARETO_LIMIT);
  if (unreliable.length > 0) {
    warnings.push(
      `Pareto k is above ${PARETO_LIMIT} for ${listOf(unreliable, 4)}, so LOO and WAIC are too hopeful. ` +
        "Check those units for mistakes, or fit again without each.",
    );
  }
  return { waic: waic(logLik), loo };
}

function moreFigures(draws: Draws, warnings: string[]): Pick<Diagnosis, "details" | "mpsrf"> {
  const quantities = draws.names.map((_, j) => drawsOf(draws, j));
  const details = Object.fromEntries(
    draws.names.map((name, j) => [name, detailsOf(quantities[j], draws.chains)]),
  );
  const most = Math.min(MOST_JOINT_QUANTITIES, draws.chains * (draws.length - 1));
  if (quantities.length <= most) {
    return { details, mpsrf: finite(multivariateScaleReduction(quantities, draws.chains)) };
  }
  warnings.push(
    `There is no multivariate factor for more than ${plural(most, "column")}. Keep the main ones.`,
  );
  return { details, mpsrf: null };
}

/** Draws of an approximation are independent, so they would pass every test of mixing, however wrong they are. */
function unjudged(
  summary: Summary,
  approximation: string,
): Pick<Diagnosis, "approximation" | "summary" | "verdict"> {
  const entries = Object.entries(summary).map(([name, { mean, sd, q025, median, q975 }]) => [
    name,
    { mean, sd, q025, median, q975 },
  ]);
  const problem =
    `These draws come from ${approximation}, not from MCMC. R-hat and ESS cannot tell how near they are to the ` +
    'posterior, and their intervals are often too narrow. Check them against a run of Stan\'s method "sample".';
  return { approximation, summary: Object.fromEntries(entries), verdict: verdictOf([problem]) };
}

/** Summarizes and judges draws from any sampler. */
export function diagnoseDraws(output: SamplerOutput, { details, logLik }: DiagnoseOptions = {}): Diagnosis {
  const { draws, approximation, transitions = [] } = output;
  const summary = summarize(draws);
  const warnings = [...(output.warnings ?? [])];
  const sizes = { chains: draws.chains, draws: draws.length };
  if (approximation)
    return {
      ...sizes,
      ...unjudged(summary, approximation),
      warnings,
      ...predictiveFits(output, logLik, warnings),
    };
  if (draws.chains === 1)
    warnings.push("One chain cannot show that there are other modes. Run several, from different starts.");
  const mixing = judge(summary, 0, (names) => pickDraws(draws, names));
  return {
    ...sizes,
    summary,
    verdict: withTransitions(mixing, transitions, "Stan"),
    warnings,
    ...(details && moreFigures(draws, warnings)),
    ...predictiveFits(output, logLik, warnings),
  };
}
