// The model and its priors in sentences, for the report's methods paragraph.
import { inWords } from "../../core/errors.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import type { Design } from "../../tables/formula/design.ts";
import type { Description } from "../descriptions.ts";
import { allOutcomes, hasCuts, hasThresholds, type OutcomeEncoding } from "./encoding.ts";
import { linkOf, subjectOf } from "./labels.ts";
import { parameterVaries } from "./options.ts";
import type { Panel } from "./parameters.ts";
import { type Priors, tiesCoefficients } from "./priors.ts";
import { effectNames } from "./shape.ts";

const LAWS: Readonly<Partial<Record<string, string>>> = {
  "student-t": "Student t",
  poisson: "Poisson",
  "negative-binomial": "negative binomial",
  binary: "Bernoulli",
  ordinal: "cumulative ordinal",
  nominal: "multinomial",
};

/** The terms of a design, as a formula writes them. */
function termsOf({ variables, columns }: Design): string[] {
  const terms = columns.map(({ factors }) =>
    factors.map(([position]) => variables[position].label).join(" × "),
  );
  return [...new Set(terms)].map((term) => term || "intercept");
}

function lawWords(outcome: OutcomeEncoding, { encoding }: Panel): string {
  const event = encoding.events?.find(({ name }) => name === outcome.name);
  if (event) {
    const baseline = event.baseline === "weibull" ? "Weibull" : "piecewise constant";
    return `a hazard model with a ${baseline} baseline${event.spell.entry ? " and late entry" : ""}`;
  }
  const { zeroInflated, censored } = outcome;
  const law = [
    censored && "censored",
    zeroInflated && "zero-inflated",
    LAWS[outcome.family] ?? outcome.family,
  ];
  const link = linkOf(outcome);
  return `a ${law.filter(Boolean).join(" ")} model${link ? ` with a ${link} link` : ""}`;
}

function outcomeSentence(outcome: OutcomeEncoding, panel: Panel): string {
  const [own, common, random] = [outcome.perCluster, outcome.common, outcome.random].map((design) =>
    termsOf(design).map((term) =>
      term === "intercept" && design !== outcome.random && hasCuts(outcome) ? "cut points" : term,
    ),
  );
  const varying = lawOf(outcome)
    .parameters.filter((parameter) => parameterVaries(panel.options, parameter))
    .map(({ name }) => (name === "sigma" ? "residual scale" : `the parameter ${name}`));
  const fixed: [string, string[]][] =
    panel.clusters > 1
      ? [
          ["specific to each cluster", [...own, ...varying]],
          ["common to the clusters", common],
        ]
      : [["fixed effects", [...own, ...common]]];
  const parts: [string, string[]][] = [
    ...fixed,
    ["random effects", random],
    ["offset", outcome.offset ? [outcome.offset] : []],
  ];
  const listed = parts.flatMap(([role, terms]) => (terms.length > 0 ? [`${role}: ${terms.join(", ")}`] : []));
  return `For ${subjectOf(outcome)} we used ${lawWords(outcome, panel)} (${listed.join("; ")}).`;
}

function priorsOf({ options, encoding }: Panel): string[] {
  const priors = options.priors as Priors;
  const outcomes = allOutcomes(encoding);
  const parameters = outcomes.flatMap((outcome) => lawOf(outcome).parameters);
  const tied = outcomes.some((outcome) => tiesCoefficients(lawOf(outcome), priors));
  const parts = [
    priors.autoscale
      ? `normal with variance ${priors.beta.variance} for the coefficients of the standardized, decorrelated terms`
      : `normal for the coefficients of the raw terms${tied ? "" : `, with variance ${priors.beta.variance}`}`,
    parameters.some(({ name }) => name === "sigma") && "gamma for the residual precisions",
    outcomes.some(hasCuts) && "ordered logistic for the cut points",
    outcomes.some(hasThresholds) &&
      `${priors.thresholds.scale === "flat" ? "flat" : "ordered half-logistic"} for the thresholds`,
    effectNames(encoding).length > 0 && "hierarchical Wishart for the precision of the random effects",
  ];
  return parts.filter((part) => part !== false);
}

export function describePanel(panel: Panel): Description {
  const { encoding, options, clusters } = panel;
  const own = clusters > 1 && options.vary.includes("randomCovariance");
  const covariance = own ? "a covariance matrix for each cluster" : "one covariance matrix";
  const mixed = effectNames(encoding).length > 0 ? "mixed " : "";
  const details = [
    ...allOutcomes(encoding).map((outcome) => outcomeSentence(outcome, panel)),
    effectNames(encoding).length > 1 && `The random effects were jointly normal, with ${covariance}.`,
    effectNames(encoding).length === 1 &&
      `The random effect was normal${own ? ", with a variance for each cluster" : ""}.`,
  ];
  const events = inWords((encoding.events ?? []).map(({ name }) => name));
  return {
    model:
      (options.clusters === 1
        ? `a generalized linear ${mixed}model`
        : `a finite mixture of generalized linear ${mixed}models`) +
      (events && ` that includes the time to ${events}`),
    sources: events ? ["vavra2022", "proustLima2017"] : ["vavra2022"],
    details: details.filter(Boolean).join(" "),
    priors: priorsOf(panel),
  };
}
