import { range } from "../../../core/arrays.ts";
import { quote } from "../../../core/errors.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import type { Checked, Finding, Rival } from "../../checks.ts";
import { isInferred } from "../../shared/options/clusters.ts";
import { responseValues } from "../../shared/reading/outcomes.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import { type Observations, observationsOf } from "../observations.ts";
import type { Options } from "../options.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { mendBaselines } from "./baselines.ts";
import { beats, Contest, type Outcomes, onePopulation, type Request, type Standing } from "./contest.ts";
import { type Change, type Feature, featuresOf } from "./features.ts";
import { skewedLevels } from "./levels.ts";
import { type OutcomeFit, residualFindings } from "./residuals.ts";
import { type ValueFinding, valueFindings } from "./values.ts";

/** An outcome gains at most this many features in one round of checks. */
const MOST_FEATURES = 4;
const FEWEST_COUNTS = 3;

/** A feature, in the way that suits the outcome best when it is fitted alone. */
interface Proposal {
  readonly feature: Feature;
  readonly change: Change;
  readonly alone: Standing;
}

function observed(outcome: OutcomeEncoding, table: Table, unit: string): Observations {
  return observationsOf(outcome, table, unitsOf(table, unit), responseValues(outcome, table));
}

function sentences(...parts: string[]): string {
  return parts.filter(Boolean).join(" ");
}

/** Gives the outcomes one feature after another, as long as the evidence asks for it. */
class Mending {
  readonly findings: Finding[] = [];
  outcomes: Outcomes;
  changes = 0;
  readonly contest: Contest;
  /** By outcome, that of the changes to its response. */
  private readonly logJacobians = new Map<string, number>();
  /** The outcomes before any feature was added. */
  private original: Outcomes;

  constructor(private readonly request: Request) {
    this.outcomes = request.written.outcomes;
    this.original = this.outcomes;
    this.contest = new Contest(request);
  }

  async mendValues(): Promise<void> {
    const { fitted, table, written } = this.request;
    const found = fitted.encoding.outcomes.flatMap((outcome) =>
      valueFindings(outcome, written.outcomes[outcome.name], observed(outcome, table, written.unit)).map(
        (finding): [string, ValueFinding] => [outcome.name, finding],
      ),
    );
    for (const [name, { mended }] of found) {
      const { [name]: _, ...others } = this.outcomes;
      if (!mended && Object.keys(others).length === 0) continue;
      this.outcomes = mended ? { ...this.outcomes, [name]: mended } : others;
      this.changes++;
    }
    this.original = this.outcomes;
    for (const [name, { kind, seen, advice, mended }] of found) {
      // A mass and a density cannot be compared, so the clusters are fitted again with the remedy.
      const whole = mended && kind !== "unidentified" ? await this.whole(this.outcomes) : undefined;
      const single = whole ? onePopulation(whole, whole, this.changes) : "";
      this.findings.push({ kind, outcome: name, text: sentences(seen, single, advice) });
    }
  }

  async mendOutcome(name: string): Promise<void> {
    let current = await this.alone(name, { options: {} });
    if (!current) {
      const text = `The checks could not fit ${quote(name)} by "vb"${this.contest.scope}, so its law and its terms have not been checked.`;
      this.findings.push({ kind: "unchecked", outcome: name, text });
      return;
    }
    const refused = new Set<string>();
    for (let added = 0; added < MOST_FEATURES; added++) {
      const accepted: Proposal | undefined = await this.bestAddition(name, current, refused);
      if (!accepted) break;
      current = accepted.alone;
    }
    const { random, written } = this.request;
    this.findings.push(
      ...residualFindings(this.fitOf(current.best), written.time, random.split("residuals", name)),
    );
  }

  /**
   * Adds the feature that gains most. An outcome alone is quick to fit but says less about the clusters than all do
   * together, so the whole model has the last word.
   */
  private async bestAddition(
    name: string,
    current: Standing,
    refused: Set<string>,
  ): Promise<Proposal | undefined> {
    const proposals: Proposal[] = [];
    for (const feature of this.featuresAt(name, current)) {
      const proposal = refused.has(feature.kind) ? undefined : await this.propose(name, feature);
      if (proposal && beats(proposal.alone, current)) proposals.push(proposal);
    }
    for (const proposal of proposals.sort((a, b) => b.alone.score - a.alone.score)) {
      const { feature, change } = proposal;
      const outcomes = { ...this.outcomes, [name]: { ...this.outcomes[name], ...change.options } };
      const [before, after] = [
        await this.whole(this.outcomes),
        await this.whole(outcomes, change.logJacobian),
      ];
      if (!before || !after || !beats(after, before)) {
        refused.add(feature.kind);
        continue;
      }
      this.outcomes = outcomes;
      this.logJacobians.set(name, (this.logJacobians.get(name) ?? 0) + (change.logJacobian ?? 0));
      this.changes++;
      this.findings.push({
        kind: feature.kind,
        outcome: name,
        text: await this.describe(proposal, before, after),
      });
      return proposal;
    }
    return undefined;
  }

  private async describe({ feature, change }: Proposal, before: Standing, after: Standing): Promise<string> {
    const settings = Object.entries(change.options).map(
      ([key, value]) => `"${key}": ${JSON.stringify(value)}`,
    );
    const original = await this.contest.standing(this.original);
    return sentences(
      feature.seen,
      `Setting ${settings.join(" and ")} ${this.contest.gainOf(after, before)}.`,
      original ? onePopulation(after, original, this.changes) : "",
    );
  }

  private featuresAt(name: string, { best }: Standing): Feature[] {
    const { written } = this.request;
    const { table } = this.contest;
    const [outcome] = this.fitOf(best).panel.encoding.outcomes;
    return featuresOf({
      outcome,
      options: this.outcomes[name],
      observations: observed(outcome, table, written.unit),
      table,
      time: written.time,
    });
  }

  private async propose(name: string, feature: Feature): Promise<Proposal | undefined> {
    let best: Proposal | undefined;
    for (const change of feature.changes) {
      const alone = await this.alone(name, change);
      if (alone && (!best || alone.score > best.alone.score)) best = { feature, change, alone };
      if (best && feature.firstOnly) break;
    }
    return best;
  }

  private alone(name: string, { options, logJacobian = 0 }: Change): Promise<Standing | undefined> {
    const outcomes = { [name]: { ...this.outcomes[name], ...options } };
    return this.contest.standing(outcomes, (this.logJacobians.get(name) ?? 0) + logJacobian);
  }

  private whole(outcomes: Outcomes, logJacobian = 0): Promise<Standing | undefined> {
    return this.contest.standing(
      outcomes,
      [...this.logJacobians.values()].reduce((a, b) => a + b, logJacobian),
    );
  }

  private fitOf({ fitted, estimates }: Rival): OutcomeFit {
    return { panel: fitted as Panel, estimates: estimates as Estimates, table: this.contest.table };
  }
}

/** The user's model with other outcomes, comparing counts from 1 up. Defaults that are empty are left out. */
function mendedModel(
  { written, fitted }: Request,
  { outcomes, vary }: Pick<Options, "outcomes" | "vary">,
): Checked["model"] {
  const asked = isInferred(written.clusters)
    ? Math.min(fitted.clusters + 1, written.clusters.max)
    : Math.max(...[written.clusters].flat());
  // These two must be at least the number of random effects, and their defaults follow it.
  const { df, hyperDf, ...rest } = written.priors.randomCovariance ?? {};
  const sameEffects = Object.entries(outcomes).every(
    ([name, { random }]) => random === written.outcomes[name].random,
  );
  const priors: Options["priors"] =
    sameEffects || !(df || hyperDf) ? written.priors : { ...written.priors, randomCovariance: rest };
  const filled = (options: object): object =>
    Object.fromEntries(Object.entries(options).filter(([key, value]) => value !== "" || key === "random"));
  return {
    ...written,
    clusters: range(Math.max(asked, FEWEST_COUNTS)).map((k) => k + 1),
    outcomes: Object.fromEntries(Object.entries(outcomes).map(([name, options]) => [name, filled(options)])),
    vary,
    priors,
  };
}

/** Asks whether a plainer model, with some ordinary feature in place of clusters, explains the data. */
export async function checkPanel(request: Request): Promise<Checked> {
  const mending = new Mending(request);
  await mending.mendValues();
  const repeated = mending.findings
    .filter(({ kind }) => kind === "repeated-value")
    .map(({ outcome }) => outcome);
  for (const { name } of request.fitted.encoding.outcomes)
    if (!repeated.includes(name)) await mending.mendOutcome(name);
  const baselines = await mendBaselines(request, mending.contest, mending.outcomes);
  if (mending.changes === 0) mending.findings.push(...(await skewedLevels(request, mending.contest)));
  return {
    findings: [...mending.findings, ...baselines.findings],
    model: mending.changes + baselines.changes > 0 ? mendedModel(request, baselines) : undefined,
  };
}
