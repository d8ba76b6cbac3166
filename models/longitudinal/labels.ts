// The parameters' names in words, for the report.
import { range } from "../../core/arrays.ts";
import { inWords } from "../../core/errors.ts";
import type { ParameterName } from "../../distributions/outcome/parameter.ts";
import type { Design, DesignColumn } from "../../tables/formula/design.ts";
import { columnsIn } from "../../tables/formula/expression.ts";
import { parseSyntax } from "../../tables/formula/syntax.ts";
import { allOutcomes, isUnordered, type OutcomeEncoding } from "./encoding.ts";
import type { Panel } from "./parameters.ts";
import { coefficientNames, effectNames } from "./shape.ts";

const PARAMETERS: Readonly<Record<ParameterName, string>> = {
  sigma: "residual SD",
  shape: "shape",
  df: "degrees of freedom",
  skew: "skew",
  precision: "precision",
  zero: "share of extra zeros",
};

const LINKS: Readonly<Partial<Record<string, string>>> = {
  gamma: "log",
  poisson: "log",
  "negative-binomial": "log",
  beta: "logit",
  binomial: "logit",
  binary: "logit",
  ordinal: "logit",
  nominal: "logit",
  event: "log hazard",
};

const DEGREES = ["linear", "quadratic", "cubic"];
const TIME_UNIT = /^(year|month|week|day|hour|minute|decade|visit|wave|period)s?$/i;

/** The scale of an outcome's linear predictor, unless it is the outcome's own. */
export const linkOf = ({ family, link }: OutcomeEncoding): string | undefined => link ?? LINKS[family];

/** The response as written, but without the backticks around a plain name. */
export function responseLabel({ response }: OutcomeEncoding): string {
  const node = parseSyntax(response);
  return node.kind === "name" ? node.name : response;
}

/** The outcome's name; or for a number that was transformed, the expression, since that is what the parameters describe. */
export function subjectOf(outcome: OutcomeEncoding): string {
  const { name, family, levels, response } = outcome;
  return family === "event" || levels.length > 0 || parseSyntax(response).kind === "name" ? name : response;
}

/** One factor of a column of a design, such as "sex = m" or "quadratic term in age". */
function factorWords({ variables }: Design, [position, k]: DesignColumn["factors"][number]): string {
  const variable = variables[position];
  switch (variable.kind) {
    case "number":
      return variable.label;
    case "factor":
    case "logical":
      return `${variable.expression} = ${variable.levels[k]}`;
    case "polynomial":
    case "powers":
      return `${DEGREES[k] ?? `degree ${k + 1}`} term in ${variable.expression}`;
    default:
      return `spline term ${k + 1} in ${variable.expression}`;
  }
}

/** For each column of a predictor's designs, the columns of the data that it is computed from. */
type Sources = ReadonlyMap<DesignColumn, readonly string[]>;

function sourcesOf(designs: readonly Design[]): Sources {
  return new Map(
    designs.flatMap(({ variables, columns }) => {
      const read = variables.map(({ expression }) => columnsIn(parseSyntax(expression)));
      return columns.map(
        (column) => [column, column.factors.flatMap(([position]) => read[position])] as const,
      );
    }),
  );
}

/** What a coefficient is. It is called a change only if no other term of the predictor moves with its column. */
function termWords(design: Design, column: DesignColumn, predictor: Sources): string {
  const parts = column.factors.map((factor) => factorWords(design, factor));
  if (parts.length !== 1) return parts.length === 0 ? "intercept" : `interaction of ${inWords(parts)}`;
  const [[position]] = column.factors;
  const variable = design.variables[position];
  const sources = predictor.get(column) ?? [];
  // The periods of a piecewise hazard are read from no column.
  if (sources.length === 0) return column.name.replace(/^period(\d+)$/, "period $1 against period 1");
  const related = [...predictor].filter(
    ([term, read]) => term !== column && read.some((name) => sources.includes(name)),
  );
  const interacts = related.some(([{ factors }]) => factors.length > 1);
  if (variable.kind === "factor" || variable.kind === "logical") {
    const hasFirst = design.columns.some(
      ({ factors }) => factors.length === 1 && factors[0][0] === position && factors[0][1] === 0,
    );
    return `${interacts ? "main effect of " : ""}${parts[0]}${hasFirst ? "" : ` against ${variable.levels[0]}`}`;
  }
  if (variable.kind !== "number") return parts[0];
  if (related.length > 0) return `${interacts ? "main effect" : "coefficient"} of ${parts[0]}`;
  return `change per ${TIME_UNIT.exec(parts[0])?.[1].toLowerCase() ?? `unit of ${parts[0]}`}`;
}

/** The words once, or for each level that has coefficients of its own. */
function perLevel(
  { levels }: OutcomeEncoding,
  words: readonly string[],
  repeated: boolean,
): readonly string[] {
  if (!repeated) return words;
  return levels.slice(1).flatMap((level) => words.map((text) => `${level} against ${levels[0]}, ${text}`));
}

function outcomeLabels(outcome: OutcomeEncoding): [string, string][] {
  const { name, family, levels } = outcome;
  const designs = [outcome.perCluster, outcome.common];
  const sources = sourcesOf(designs);
  const link = linkOf(outcome);
  const terms = designs.flatMap((design) =>
    perLevel(
      outcome,
      design.columns.map((column) => termWords(design, column, sources)),
      isUnordered(outcome),
    ),
  );
  const parameters = { ...PARAMETERS, ...(family.endsWith("-t") && { sigma: "residual scale" }) };
  return [
    ...coefficientNames(outcome).map((term, j) => [
      `beta.${name}.${term}`,
      link ? `${terms[j]} (${link} scale)` : terms[j],
    ]),
    ...Object.entries(parameters).map(([parameter, words]) => [`${parameter}.${name}`, words]),
    ...range(Math.max(levels.length - 1, 0)).flatMap((k) => [
      [`cut${k}.${name}`, `cut point between ${levels[k]} and ${levels[k + 1]}`],
      [`gamma${k}.${name}`, `threshold between ${levels[k]} and ${levels[k + 1]}`],
    ]),
  ].map(([stem, words]) => [stem, `${subjectOf(outcome)}: ${words}`]);
}

/** An outcome's random effects, such as "random slope on years". */
function effectWords(outcome: OutcomeEncoding): readonly string[] {
  const { random, family } = outcome;
  const words = random.columns.map(({ factors }) => {
    if (factors.length === 0) return family === "event" ? "frailty" : "random intercept";
    return `random slope on ${factors.map((factor) => factorWords(random, factor)).join(" × ")}`;
  });
  return perLevel(outcome, words, outcome.randomPerLevel);
}

export function panelLabels({ encoding }: Panel): [string, string][] {
  const outcomes = allOutcomes(encoding);
  const names = effectNames(encoding);
  const effects = outcomes.flatMap((outcome) =>
    effectWords(outcome).map((words) => ({ subject: subjectOf(outcome), words })),
  );
  const covariance = effects.flatMap(({ subject, words }, i): [string, string][] => [
    [`re_sd.${names[i]}`, `${subject}: SD of the ${words}`],
    ...effects
      .slice(i + 1)
      .map((other, j): [string, string] => [
        `re_cor.${names[i]}~${names[i + 1 + j]}`,
        other.subject === subject
          ? `${subject}: correlation of the ${words} and the ${other.words}`
          : `correlation of ${subject} (${words}) and ${other.subject} (${other.words})`,
      ]),
  ]);
  return [...outcomes.flatMap(outcomeLabels), ...covariance];
}
