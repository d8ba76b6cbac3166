// The methods paragraph of a report. Every statement in it is read from the result.
import { inWords, plural } from "../../core/errors.ts";
import type { Methods } from "../../diagnostics/report/fit-page.ts";
import { numeral, whole } from "../../diagnostics/report/format.ts";
import { CRITERION_NAMES, criterionOf, merit, rankRows } from "../../diagnostics/selection.ts";
import { worstFigures } from "../../diagnostics/verdict.ts";
import { DESCRIPTIONS, type Description } from "../../models/descriptions.ts";
import { familyOf } from "../../models/registry.ts";
import { SOURCES, type SourceKey } from "../../models/sources.ts";
import type { Gamma } from "../../priors/gamma.ts";
import { fittedOf, type Result } from "./result.ts";

type Sentence = string | false | undefined;
/** Notes the works for the list of references, and gives them in brackets. */
type Cite = (...keys: readonly SourceKey[]) => string;

/** The options that several families share, and that change what was fitted. */
interface SharedOptions {
  readonly clusters?: number | readonly number[] | { max: number; prior?: string; rate?: number };
  readonly priors?: {
    readonly type?: string;
    readonly weights?: { readonly concentration?: number | Gamma };
  };
  readonly membership?: string;
  readonly neighbors?: unknown;
  readonly combine?: unknown;
  readonly caseWeights?: string;
  readonly tails?: string;
  readonly family?: string;
  readonly sparsity?: string;
}

const optionsOf = ({ spec }: Result): SharedOptions => spec.model as SharedOptions;
const nounOf = ({ visits }: Result): string => (visits ? "state" : "cluster");

function modelSentences(result: Result, { model, sources, details }: Description, cite: Cite): Sentence[] {
  const { units, observations, reading, structure, clusterLabels, plan } = result;
  const { membership, caseWeights, tails, family, sparsity, neighbors } = optionsOf(result);
  const rows = reading?.rows ?? observations;
  const data = [
    rows && plural(rows, "row"),
    !plan && units.length > 0 && units.length !== rows && plural(units.length, "unit"),
  ].filter(Boolean);
  return [
    `We fitted ${model}${cite(...sources)}${data.length > 0 ? ` to ${data.join(" from ")}` : ""}.`,
    neighbors !== undefined && "The weights of neighboring units were spatially dependent.",
    reading?.leftOut && `We left out ${plural(reading.leftOut.rows, "row")} with a missing covariate.`,
    details,
    result.warnings.some((text) => /taken as missing at random/.test(text)) &&
      "Missing values were taken to be missing at random.",
    family && `The response was ${family}.`,
    tails && `The distribution had ${tails} tails.`,
    sparsity && `The loadings were penalized by the ${sparsity.replace("-", " ")}.`,
    structure && (result.selection?.length ?? 0) <= 1 && `The structure was ${structure}.`,
    membership && result.clusters > 1 && `Membership followed a multinomial logit in ${membership}.`,
    caseWeights && `The rows were weighted by ${caseWeights}.`,
    clusterLabels && "Units with a known label were held in their cluster.",
  ];
}

function weightsPrior(result: Result): string[] {
  const { priors, membership, neighbors } = optionsOf(result);
  const given = priors?.weights?.concentration;
  if (neighbors || (result.clusters === 1 && !result.clusterCount)) return [];
  if (membership) return ["normal for the coefficients of membership"];
  if (typeof given !== "object") return given ? [`Dirichlet(${given}) for the weights`] : [];
  // Variational Bayes holds the concentration at its prior mean.
  return result.spec.method.type === "vb"
    ? [`Dirichlet(${given.shape / given.rate}) for the weights`]
    : [`Dirichlet for the weights, with a Gamma(${given.shape}, ${given.rate}) concentration`];
}

function priorSentence(result: Result, description: Description, cite: Cite): Sentence {
  const { priors } = optionsOf(result);
  if (!["mcmc", "vb"].includes(result.spec.method.type) || !description.priors) return undefined;
  const own =
    priors?.type === "richardson-green"
      ? [
          `hierarchical for the means and precisions, following the range of the data${cite("richardson1997")}`,
        ]
      : description.priors;
  return `The main priors were ${[...own, ...weightsPrior(result)].join("; ")}.`;
}

function engineSentence(result: Result, { algorithm }: Description, cite: Cite): Sentence {
  const { spec, starts, clusters, plan } = result;
  const { method } = spec;
  const best = starts && starts.tried > 1 ? `, keeping the best of ${plural(starts.tried, "start")}` : "";
  if (algorithm) return `The model was estimated by ${algorithm}.`;
  switch (method.type) {
    case "mcmc": {
      const thinning = method.thin > 1 ? `, keeping one sweep in ${method.thin}` : "";
      const draws = method.draws ?? result.draws?.length ?? 0;
      return (
        `The posterior was sampled by MCMC, in ${plural(method.chains, "chain")} of ${plural(draws, "draw")} after ` +
        `${plural(method.warmup, "warm-up sweep")}${thinning}${method.start?.method ? ", started from a variational fit" : ""}.` +
        (clusters > 1 && !plan && !result.clusterLabels
          ? ` The draws were relabeled to undo label switching${cite("stephensLabels")}.`
          : "")
      );
    }
    case "vb":
      return `The posterior was approximated by variational Bayes${best}; its intervals tend to be too narrow.`;
    case "sketch":
      return "The model was estimated by iteratively reweighted least squares on random sketches of the rows.";
    default:
      return `The model was estimated by ${method.type === "em" ? "an EM" : "a Monte Carlo EM"} algorithm${best}.`;
  }
}

function inferredCount(result: Result, filled: Readonly<Record<string, number>>, cite: Cite): string {
  const { max, prior, rate } = optionsOf(result).clusters as { max: number; prior?: string; rate?: number };
  const how = prior
    ? `by birth–death moves${cite("stephensBirths")}, under a ${rate ? `Poisson(${rate})` : prior} prior on 1 to ${max} components`
    : `with an overfitted mixture of ${max} components${cite("malsinerWalli2016")}`;
  const probability = filled[result.clusters];
  return (
    `The number of clusters was inferred ${how}. The results are from the draws with ${plural(result.clusters, "non-empty cluster")}, ` +
    `which had posterior probability ${probability >= 0.995 ? "above 0.99" : numeral(probability, 0.5, 2)}.`
  );
}

function countSentence(result: Result, cite: Cite): Sentence {
  const { selection = [], clusters, clusterCount, structure, spec } = result;
  const noun = nounOf(result);
  const { clusters: asked, combine } = optionsOf(result);
  if (combine)
    return `We fitted ${[asked].flat().join(" or ")} components and tried combining them, and kept ${plural(clusters, noun)}.`;
  const counts = [...new Set(selection.map((row) => row.clusters))].sort((a, b) => a - b);
  const inferred =
    clusterCount && spec.method.type === "mcmc" && inferredCount(result, clusterCount.filled, cite);
  const fixed =
    [asked].flat().every((count) => count === clusters) && `The number of ${noun}s was fixed at ${clusters}.`;
  if (selection.length <= 1) return inferred || fixed;
  const criterion = criterionOf(spec.method);
  const name = criterion === "evidence" ? "the approximate log evidence" : CRITERION_NAMES[criterion];
  const { ranked, chosen } = rankRows(selection, criterion);
  const unbroken = counts.length > 2 && counts[counts.length - 1] - counts[0] === counts.length - 1;
  const tried = unbroken ? `${counts[0]} to ${counts[counts.length - 1]}` : inWords(counts.map(String));
  const choice = [counts.length > 1 && plural(clusters, noun), structure && `the structure ${structure}`];
  const rival = ranked.find((row) => row !== chosen) ?? chosen;
  const lead = merit(chosen.criteria, criterion) - merit(rival.criteria, criterion);
  const doubted = selection.filter((row) => row !== chosen && row.problem).length;
  return [
    inferred || fixed,
    `We compared ${selection.length} candidates${counts.length > 1 ? ` with ${tried} ${noun}s` : ""} by ${name}, ` +
      `and chose ${inWords(choice.filter((part) => typeof part === "string")) || "the best"}.`,
    lead < 0 &&
      "A candidate with a better value was passed over, because it was degenerate or had not converged.",
    lead >= 0 && lead < Infinity && `The next best was ${lead.toFixed(1)} behind.`,
    doubted > 0 && `Of the other fits, ${doubted} ${doubted > 1 ? "were" : "was"} in doubt or unfinished.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function verdictSentences({ verdict, summary, spec, checks }: Result, cite: Cite): Sentence[] {
  const worst = spec.method.type === "mcmc" && summary && worstFigures(summary);
  const figures =
    worst && Number.isFinite(worst.rhat + worst.ess)
      ? `: the largest R-hat was ${numeral(worst.rhat, 1, 4)} and the smallest effective sample size ${whole(Math.floor(worst.ess))}${cite("vehtari2021")}`
      : "";
  return [
    verdict.ok
      ? `The computation converged${figures}.`
      : `The computation did not pass its checks, so these results are provisional${figures}.`,
    !checks && "The model's assumptions were not checked.",
    checks &&
      (checks.findings.length > 0
        ? `The checks of the model left it in doubt, with ${plural(checks.findings.length, "finding")}.`
        : "The automatic checks of the model found no fault."),
  ];
}

/** `version` is that of the latentmix that made the fit. */
export function methodsOf(result: Result, version?: string): Methods {
  const { type } = result.spec.model;
  const description = familyOf(type).describe?.(fittedOf(result)) ??
    DESCRIPTIONS[type] ?? { model: `a ${type} model`, sources: [] };
  const cited = new Set<SourceKey>();
  const cite: Cite = (...keys) => {
    for (const key of keys) cited.add(key);
    return keys.length > 0 ? ` (${keys.map((key) => SOURCES[key].short).join("; ")})` : "";
  };
  const software = version ? `latentmix ${version}` : "latentmix";
  const sentences = [
    ...modelSentences(result, description, cite),
    priorSentence(result, description, cite),
    engineSentence(result, description, cite),
    countSentence(result, cite),
    result.merged && "A merging of the components was worked out afterwards.",
    ...verdictSentences(result, cite),
    `We used ${software} with seed ${result.spec.seed}.`,
  ];
  return {
    text: sentences.filter(Boolean).join(" "),
    references: [...[...cited].map((key) => SOURCES[key].full).sort(), `${software} (computer software).`],
  };
}
