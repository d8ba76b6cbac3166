import { identity } from "../../core/dense.ts";
import { InputError, listOf, plural, quote, within } from "../../core/errors.ts";
import { gramMatrix } from "../../core/moments.ts";
import { hazard } from "../../distributions/outcome/hazard.ts";
import type { OutcomeLaw } from "../../distributions/outcome/law.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { withinResolution } from "../../distributions/outcome/resolution.ts";
import { shardCount } from "../../samplers/shards.ts";
import { type Units, unitsOf } from "../../tables/levels.ts";
import type { Table } from "../../tables/table.ts";
import { interceptOnly, type MembershipData, membershipData } from "../shared/membership/design.ts";
import { isInferred } from "../shared/options/clusters.ts";
import { censoringWarning, requireVariation, responseValues } from "../shared/reading/outcomes.ts";
import { unscaled } from "../shared/reading/standardize.ts";
import { membershipColumns } from "./covariates.ts";
import { type Encoding, hasCuts, learnEncoding, type OutcomeEncoding } from "./encoding.ts";
import type { EventEncoding } from "./events/encoding.ts";
import { hasLateEntry } from "./events/entry-survival.ts";
import { eventObservations, firstShape, inOwnTime } from "./events/observations.ts";
import { lateVisitsWarning, spellsOf } from "./events/spells.ts";
import { type Observations, observationsOf, type Stacked, stack } from "./observations.ts";
import type { Options } from "./options.ts";
import { separatePowers, withMixing } from "./powers.ts";
import { type Priors, resolvePriors } from "./priors.ts";
import { autoscaled, requireIdentified, type Scaling } from "./scaling.ts";
import { type OutcomeShape, shapeOf } from "./shape.ts";
import { learnTimeRules } from "./time/learning.ts";
import { courseWarnings } from "./time/warnings.ts";

/** One outcome on the scale that the engines work on. */
export interface OutcomeData {
  readonly encoding: OutcomeEncoding;
  /** Its parameters' ranges follow the resolution of the data. */
  readonly law: OutcomeLaw;
  /** The observations' values on the user's scale. */
  readonly responses: Float64Array;
  readonly shape: OutcomeShape;
  readonly observations: Observations;
  readonly stacked: Stacked;
  readonly scaling: Scaling;
  /** The prior precision of the coefficients. It does not link those that vary with the common ones. */
  readonly coefficientPrecision: Float64Array;
}

export interface PanelData {
  readonly membership?: MembershipData;
  readonly options: Options;
  readonly encoding: Encoding;
  readonly priors: Priors;
  readonly units: Units;
  readonly outcomes: readonly OutcomeData[];
  /** Into how many parts a chain cuts the units. */
  readonly shards: number;
  /** `unitFeatures`, as they are and standardized, where another thread has worked them out. */
  readonly features?: Float64Array[];
  readonly standardized?: Float64Array[];
  readonly warnings: readonly string[];
}

/**
 * With autoscale this is the terms' correlation matrix over the variance, a g-prior: it is the same prior
 * however the terms are shifted, scaled or mixed. The cut points of an ordinal logit have their own.
 */
function coefficientPrecision(
  outcome: OutcomeEncoding,
  { fixed }: Stacked,
  count: number,
  priors: Priors,
): Float64Array {
  const { coefficients: size, perCluster, intercept } = shapeOf(outcome);
  const base = priors.autoscale ? gramMatrix(fixed, count) : identity(size);
  return base.map((value, entry) => {
    const [i, j] = [Math.floor(entry / size), entry % size];
    const linked =
      i < perCluster === j < perCluster && !(hasCuts(outcome) && (i === intercept || j === intercept));
    return linked ? value / priors.beta.variance : 0;
  });
}

function unseenLevels({ levels }: OutcomeEncoding, { y }: Observations): string[] {
  return levels.filter((_, code) => !y.includes(code));
}

/** Puts an outcome's rows on the engines' scale. */
function scaled(
  encoding: OutcomeEncoding,
  law: OutcomeLaw,
  raw: Observations,
  units: Units,
  priors: Priors,
): OutcomeData {
  const { observations: terms, mixing } = priors.autoscale
    ? separatePowers(encoding, raw)
    : { observations: raw };
  requireIdentified(encoding, terms);
  const shape = shapeOf(encoding);
  const [observations, scaling] = priors.autoscale
    ? autoscaled(encoding, terms, law)
    : [raw, { response: 1, fixed: unscaled(shape.coefficients), random: unscaled(shape.effects) }];
  const stacked = stack(encoding, observations, units.ids.length);
  return {
    encoding,
    law: priors.autoscale ? withinResolution(law, raw, scaling.response) : law,
    responses: raw.y,
    shape,
    observations,
    stacked,
    scaling: mixing ? { ...scaling, fixed: withMixing(encoding, scaling.fixed, mixing) } : scaling,
    coefficientPrecision: coefficientPrecision(encoding, stacked, raw.y.length, priors),
  };
}

function prepareOutcome(encoding: OutcomeEncoding, table: Table, units: Units, priors: Priors): OutcomeData {
  const raw = observationsOf(encoding, table, units, responseValues(encoding, table));
  requireVariation(encoding, raw.y);
  const top = encoding.levels.length - 1;
  if (encoding.link === "probit" && priors.thresholds.scale === "flat" && !raw.y.includes(top)) {
    throw new InputError(
      `The top level, ${quote(encoding.levels[top])}, never occurs, so a flat prior on the thresholds gives ` +
        "no posterior. Remove the level, or set model.priors.thresholds.scale.",
    );
  }
  return scaled(encoding, lawOf(encoding), raw, units, priors);
}

function prepareEvent(
  event: EventEncoding,
  { vary }: Options,
  table: Table,
  units: Units,
  priors: Priors,
): OutcomeData {
  const raw = eventObservations(event, table, units, spellsOf(event.spell, table, units));
  if (!raw.y.includes(1))
    throw new InputError(
      "No unit with a time has the event, so its hazard cannot be estimated. Remove the outcome.",
    );
  if (event.baseline === "piecewise") return scaled(event, lawOf(event), raw, units, priors);
  // A change of the unit of time moves each cluster's intercept by its own shape.
  const { intercept, perCluster } = shapeOf(event);
  const absorbed = intercept >= 0 && (intercept < perCluster || !vary.includes("shape"));
  if (!(priors.autoscale && absorbed)) return scaled(event, hazard(firstShape(raw)), raw, units, priors);
  const { logUnit, observations } = inOwnTime(raw);
  const data = scaled(event, hazard(firstShape(raw), true), observations, units, priors);
  return { ...data, scaling: { ...data.scaling, logTimeUnit: logUnit } };
}

export function prepareEvents(
  { encoding, units, priors }: Pick<PanelData, "encoding" | "units" | "priors">,
  options: Options,
  table: Table,
): OutcomeData[] {
  return (encoding.events ?? []).map((event) =>
    within(`model.outcomes.${event.name}`, () => prepareEvent(event, options, table, units, priors)),
  );
}

function eventWarnings({ events = [] }: Encoding, { time }: Options, table: Table, units: Units): string[] {
  return events.flatMap(({ name, spell }) => {
    const spells = spellsOf(spell, table, units);
    const unknown = units.ids.filter((_, i) => Number.isNaN(spells.exit[i]));
    const missing = `The time or the status of ${quote(name)} is missing for ${plural(unknown.length, "unit")}, taken as missing at random: ${listOf(unknown, 5)}.`;
    return [
      ...(unknown.length > 0 ? [missing] : []),
      ...(time === undefined ? [] : lateVisitsWarning(name, spells, time, table, units)),
    ];
  });
}

function prepareMembership(
  { membership: design }: Encoding,
  late: boolean,
  { clusters }: Options,
  table: Table,
  units: Units,
  priors: Priors,
): MembershipData | undefined {
  if (design)
    return within("model.membership", () =>
      membershipData(design, membershipColumns(design, table, units), priors.autoscale),
    );
  if (!late) return undefined;
  if (isInferred(clusters))
    throw new InputError(
      "In model.clusters: an event with late entry needs a fixed number of clusters. Give a number or a list.",
    );
  return interceptOnly(units.ids.length);
}

function warningsOf(outcomes: readonly OutcomeData[], { ids }: Units, rows: number): string[] {
  const warnings: string[] = [];
  const gaps = outcomes.filter(
    ({ law, observations }) => law.values !== "event" && observations.y.length < rows,
  );
  if (gaps.length > 0) {
    const counts = gaps.map(
      ({ encoding, observations }) => `${rows - observations.y.length} of ${quote(encoding.name)}`,
    );
    warnings.push(`Missing values are taken as missing at random: ${counts.join(", ")}.`);
  }
  const empty = ids.filter((_, i) =>
    outcomes.every(({ stacked }) => stacked.firstRow[i] === stacked.firstRow[i + 1]),
  );
  if (empty.length > 0) {
    warnings.push(
      `No outcome is observed for ${plural(empty.length, "unit")}, kept with the prior probabilities: ${listOf(empty)}.`,
    );
  }
  for (const { encoding, observations } of outcomes) {
    const unseen = unseenLevels(encoding, observations);
    if (unseen.length > 0)
      warnings.push(
        `Levels of ${quote(encoding.name)} that never occur rest on the prior: ${listOf(unseen)}.`,
      );
  }
  return warnings;
}

/** Reads, checks and scales everything that an engine needs. */
export function preparePanel(options: Options, table: Table): PanelData {
  const units = within("model.unit", () => unitsOf(table, options.unit));
  const { time } = options;
  if (time !== undefined && within("model.time", () => table.numbers(time)).every(Number.isNaN)) {
    throw new InputError(
      `In model.time: the column ${quote(time)} is empty. Name the column that holds the times.`,
    );
  }
  const encoding = learnEncoding(options, table);
  const priors = resolvePriors(options, encoding);
  const outcomes = encoding.outcomes.map((outcome) =>
    within(`model.outcomes.${outcome.name}`, () => prepareOutcome(outcome, table, units, priors)),
  );
  const events = prepareEvents({ encoding, units, priors }, options, table);
  outcomes.push(...events);
  const late = events.some(({ stacked }) => hasLateEntry(stacked));
  const membership = prepareMembership(encoding, late, options, table, units, priors);
  const timed =
    time === undefined ? encoding : { ...encoding, timeRules: learnTimeRules({ options, encoding }, table) };
  return {
    options,
    encoding: timed,
    priors,
    units,
    outcomes,
    membership,
    shards: shardCount(units.ids.length),
    warnings: [
      ...warningsOf(outcomes, units, table.rows),
      ...encoding.outcomes.flatMap((outcome) => censoringWarning(outcome, table) ?? []),
      ...eventWarnings(encoding, options, table, units),
      ...courseWarnings({ options, encoding: timed }, table),
    ],
  };
}
