import { listOf, plural } from "../../core/errors.ts";
import type { Reading } from "../../tables/account.ts";
import type { Classification } from "../classification.ts";
import type { Draws } from "../draws.ts";
import type { ShownChecks } from "../model-statement.ts";
import { type Criteria, type Criterion, criterionOf, type SelectionRow } from "../selection.ts";
import type { Summary } from "../summary.ts";
import type { CountMixing } from "../symptoms.ts";
import type { Verdict } from "../verdict.ts";
import type { View } from "../views.ts";
import { ClusterKey } from "./clusters.ts";
import { convergenceSection, evidenceOf, verdictBanners } from "./convergence.ts";
import {
  type Difference,
  differencesInBrief,
  differencesSection,
  pointEstimatesSection,
  posteriorSection,
  summarySection,
} from "./estimates.ts";
import { numeral, percent, whole } from "./format.ts";
import { type Content, folded, html, note, table } from "./html.ts";
import {
  certaintySection,
  countInBrief,
  countSection,
  type Members,
  sizeCards,
  weightedShares,
} from "./memberships.ts";
import { asWritten, type Labeler } from "./names.ts";
import type { Page, Section } from "./page.ts";
import { readingSection } from "./reading.ts";
import { classificationTable, criteriaTable, selectionSection } from "./selection.ts";
import { viewSections } from "./view-sections.ts";

/** The common keys of a result, as far as the report reads them. */
export interface ReportedFit {
  readonly spec: {
    readonly model: { readonly type: string };
    readonly method: { readonly type: string; readonly select?: Criterion | "auto" };
    readonly seed: number;
  };
  readonly units?: readonly string[];
  /** The number of rows of a regression that lists no units. */
  readonly observations?: number;
  readonly clusters?: number;
  readonly cluster?: readonly number[];
  readonly probabilities?: Members["probabilities"];
  readonly visits?: readonly {
    readonly unit: string;
    readonly time: number | string;
    readonly state: number;
    readonly probabilities: readonly number[];
  }[];
  readonly clusterLabels?: readonly string[];
  readonly structure?: string;
  readonly clusterCount?: Parameters<typeof countSection>[0];
  readonly countMixing?: CountMixing;
  readonly selection?: readonly SelectionRow[];
  readonly classification?: Pick<Classification, "table">;
  readonly criteria?: Criteria;
  readonly outliers?: readonly string[];
  readonly summary?: Summary;
  readonly estimates?: Readonly<Record<string, unknown>>;
  readonly iterations?: number;
  readonly starts?: { readonly tried: number; readonly atBest: number };
  readonly acceptance?: Readonly<Record<string, number>>;
  readonly verdict: Verdict;
  readonly checks?: ShownChecks;
  readonly warnings: readonly string[];
  readonly reading?: Reading;
  readonly draws?: Draws;
}

/** What a report shows that needs the family or the data. A run folder keeps it, so that it needs neither. */
export interface Illustrations {
  /** The clearest first. */
  readonly differences: readonly Difference[];
  readonly views: readonly View[];
  /** Why there are no views, if there should be. */
  readonly failure?: string;
}

/** A paragraph for a paper, and the works that it cites. */
export interface Methods {
  readonly text: string;
  readonly references: readonly string[];
}

/** What a report says that needs the family, but not the data. */
export interface Words {
  readonly labelOf: Labeler;
  readonly methods?: Methods;
}

const MOST_SPEC_CHARACTERS = 200_000;

function membersOf({
  units,
  clusters = 0,
  cluster,
  probabilities,
  visits: all,
}: ReportedFit): Members | undefined {
  // Visits after a dropout are in no hidden state.
  const visits = all?.filter(({ state }) => state <= clusters);
  if (units && cluster && probabilities)
    return { noun: "unit", name: (i) => units[i], cluster, probabilities };
  return (
    visits && {
      noun: "visit",
      name: (i) => `${visits[i].unit} at ${visits[i].time}`,
      cluster: visits.map(({ state }) => state),
      probabilities: visits.map((visit) => visit.probabilities.slice(0, clusters)),
    }
  );
}

function titleOf(
  { units = [], observations, outliers, summary, spec }: ReportedFit,
  members: Members | undefined,
  key: ClusterKey,
): string {
  if (observations && units.length === 0) return `A regression on ${plural(observations, "row")}`;
  const who = plural(units.length, "unit");
  if (members?.noun === "visit") return `${plural(key.count, "hidden state")} in ${who}`;
  // A model that is no mixture may still list its units, as one cluster.
  if (members && (key.count > 1 || ("clusters" in spec.model && !outliers)))
    return `${who} in ${plural(key.count, "cluster")}`;
  if (outliers) return `${plural(outliers.length, "outlier")} among ${who}`;
  if (summary) return `The posterior of ${plural(Object.keys(summary).length, "parameter")}`;
  return `A ${spec.model.type} model of ${who}`;
}

function evidence({ draws, summary, iterations, starts }: ReportedFit): string {
  if (draws && summary) return evidenceOf(draws, summary);
  const found =
    starts && starts.tried > 1 ? ` ${starts.atBest} of ${starts.tried} starts reached the best value.` : "";
  return (iterations ? `It took ${plural(iterations, "iteration")}.` : "") + found;
}

function samplerFacts({ acceptance = {}, countMixing }: ReportedFit): Content {
  const rates = Object.entries(acceptance).map(([block, rate]) => [block, percent(rate)]);
  return [
    countMixing && [
      html`<h3>The number of clusters</h3>`,
      note(
        countMixing.changes > 0
          ? `It changes in ${percent(countMixing.changes)} of the draws, with R-hat ${numeral(countMixing.rhat, 1, 4)} and ESS ${whole(countMixing.essBulk)}.`
          : "It never changes within a chain after warm-up.",
      ),
    ],
    rates.length > 0 && folded("Acceptance rates, by block", table(["Block", "Accepted"], rates)),
  ];
}

/** JSON, with each list of numbers or names on one line. */
function printed(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(/\[\n[^[\]{}]*\]/g, (list) =>
    list.replace(/,\n\s*/g, ", ").replace(/\n\s*/g, ""),
  );
}

function methodsSection({ text, references }: Methods): Section {
  return {
    title: "Methods, and what to cite",
    link: "Methods",
    content: [
      note(
        "A draft for a paper, filled in from this fit. Add what it cannot know, such as the other models that you tried.",
      ),
      html`<p class="methods">${text}</p><ul class="note sources">${references.map((entry) => html`<li>${entry}`)}</ul>`,
    ],
  };
}

function repeatSection({ spec }: ReportedFit, versions: Readonly<Record<string, string>>): Section {
  const text = printed(spec);
  const software = Object.entries(versions).map(([name, version]) => `${name} ${version}`);
  return {
    title: "How to repeat this fit",
    link: "Repeat",
    content: [
      note(
        html`Seed ${spec.seed}${software.map((entry) => `, ${entry}`)}. Save the spec below as spec.json, and run
<code>latentmix fit spec.json --data FILE</code>. The same data and version give the same result on any number of threads.`,
      ),
      text.length > MOST_SPEC_CHARACTERS
        ? note('The spec is too long to show. It is under "spec" in result.json.')
        : html`<pre tabindex="0">${text}</pre>`,
    ],
  };
}

/** The report of a fit. It leads with the answer, then shows the evidence. `versions` are those that made the fit. */
export function fitPage(
  fit: ReportedFit,
  { differences, views, failure }: Illustrations,
  versions: Readonly<Record<string, string>>,
  { labelOf, methods }: Words = { labelOf: asWritten },
): Page {
  const { spec, summary, draws, selection = [], outliers = [] } = fit;
  const members = membersOf(fit);
  const key = new ClusterKey(fit.clusters ?? 0, fit.visits ? "state" : "cluster", fit.clusterLabels);
  const grouped = key.count > 1 && members;
  const isCheck = ({ type, checking = false }: View): boolean => checking || type === "check";
  const illustrated = views.some((view) => !isCheck(view) && view.type !== "table");
  const compared = selection.length > 1 && criterionOf(spec.method);
  const ranking = compared && selectionSection(selection, compared, key);
  // The choice of a count comes before the description of the clusters, as it does in a paper.
  const countChosen = selection.some(({ clusters }) => clusters !== fit.clusters);
  const certainty = grouped && certaintySection(grouped, key);
  const estimates = summary
    ? summarySection(summary, key.count, labelOf)
    : pointEstimatesSection(fit.estimates ?? {});
  const remarks = failure ? [...fit.warnings, failure] : fit.warnings;
  const statements = verdictBanners(fit.verdict, evidence(fit), remarks, fit);
  // Clusters that are in doubt are described only after the reasons for it.
  const doubted = Boolean(fit.checks?.findings.length);
  return {
    title: titleOf(fit, members, key),
    facts: [`${spec.model.type} model`, fit.structure, spec.method.type.toUpperCase(), `seed ${spec.seed}`],
    lead: [
      doubted && statements,
      grouped && sizeCards(grouped, key, weightedShares(fit)),
      fit.clusterCount && countInBrief(fit.clusterCount.filled, key),
      differencesInBrief(differences, labelOf),
      outliers.length > 0 &&
        html`<p><b>${plural(outliers.length, "outlier")}:</b> ${listOf(outliers, 20)}</p>`,
      !doubted && statements,
    ],
    sections: [
      countChosen && ranking,
      differencesSection(differences, key, labelOf) ??
        (summary && !illustrated && posteriorSection(summary, draws, labelOf)),
      ...viewSections(
        views.filter((view) => !isCheck(view)),
        key,
      ),
      certainty && {
        ...certainty,
        content: [certainty.content, fit.classification && classificationTable(fit.classification, key)],
      },
      fit.clusterCount && countSection(fit.clusterCount, key),
      !countChosen && ranking,
      ...viewSections(views.filter(isCheck), key),
      { ...estimates, content: [estimates.content, !compared && criteriaTable(fit.criteria ?? {})] },
      draws && summary && convergenceSection(draws, summary, samplerFacts(fit), labelOf),
      fit.reading && readingSection(fit.reading),
      methods && methodsSection(methods),
      repeatSection(fit, versions),
    ],
  };
}
