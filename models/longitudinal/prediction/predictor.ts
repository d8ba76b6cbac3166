import * as z from "zod";
import { InputError, plural, quote } from "../../../core/errors.ts";
import { choice, count, options, parse } from "../../../core/schema.ts";
import { marginalOf } from "../../../diagnostics/summary.ts";
import type { Table } from "../../../tables/table.ts";
import type { Extras, Scorer, ScoringRequest } from "../../family.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { rulesFor, withTimes } from "./added-times.ts";
import { ChosenCourses } from "./courses.ts";
import { FollowUp } from "./follow-up.ts";
import { Forecaster } from "./forecasts.ts";
import { HistoryScorer, visitByVisit } from "./histories.ts";
import { Marginals } from "./marginals.ts";
import { type OriginalScale, originalScales } from "./original-scale.ts";
import { classify, RULES } from "./rules.ts";
import { UnitFits } from "./unit-fits.ts";

const share = z.number().min(0).max(1);
const predictOptions = options({
  nodes: count.max(101).optional(),
  rule: choice(RULES).default("P1"),
  limit: share.default(0.6),
  margin: share.default(0.2),
  byVisit: z.boolean().default(false),
  times: z.array(z.number()).default([]),
  landmark: z.number().min(0).optional(),
  at: z.array(z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]))).default([]),
  scale: choice(["response", "original"]).default("response"),
  predictiveDraws: z.boolean().default(false),
  effects: z.boolean().default(false),
  residuals: z.boolean().default(false),
});

/** All that `predict` says about new units. docs/models/longitudinal-prediction.md lists its options and keys. */
export class Predictor implements Scorer<Estimates> {
  readonly units: readonly string[];
  private readonly options: z.output<typeof predictOptions>;
  private readonly marginals: Marginals;
  private readonly forecaster: Forecaster;
  private readonly fits?: UnitFits;
  private readonly followUp: FollowUp;
  private readonly visits?: HistoryScorer;
  private readonly atLandmark?: HistoryScorer;
  private readonly courses?: ChosenCourses;
  private readonly scales: ReadonlyMap<string, OriginalScale>;
  private readonly warnings: readonly string[];
  /** Cells without a forecast that those warnings account for. */
  private readonly explained: number;
  private readonly repeats?: number;
  /** The membership probabilities under each draw. */
  private readonly seen: Float64Array[] = [];

  constructor(
    panel: Panel,
    private readonly table: Table,
    { heap, random, predict, repeats }: ScoringRequest,
  ) {
    this.options = parse(predictOptions, predict, "the options of predict");
    const { nodes, times, at, scale, byVisit, predictiveDraws, rule, landmark } = this.options;
    this.repeats = repeats;
    if (repeats && rule.startsWith("I")) {
      throw new InputError(
        `In the option rule: ${quote(rule)} needs credible intervals, which a fit by "vb" does not give. Use "P1" or "P2", or fit by "mcmc".`,
      );
    }
    const followUp = new FollowUp(panel, table, landmark);
    this.followUp = followUp;
    // Read as given first, so that a bad cell is named by its own line. Added rows change no density.
    this.marginals = new Marginals(panel, table, heap, nodes, followUp.spells);
    const hasMarkers = panel.encoding.outcomes.length > 0;
    const wantsRisks = times.length > 0 && followUp.events.length > 0;
    // Risks need no "time" in the model, so with them its lack is no error.
    const addsTimes = times.length > 0 && hasMarkers && !(wantsRisks && panel.options.time === undefined);
    const wantsCourses = at.length > 0 && hasMarkers;
    const { rules = [], warnings = [] } =
      addsTimes || wantsCourses ? rulesFor(panel, table, addsTimes ? "times" : "at") : {};
    const added = addsTimes ? withTimes(panel, table, times, rules) : undefined;
    const extended = added?.table ?? table;
    if (extended !== table) this.marginals = new Marginals(panel, extended, heap, nodes, followUp.spells);
    this.units = this.marginals.units;
    this.forecaster = new Forecaster(panel, extended, this.marginals, random, predictiveDraws);
    if (this.options.effects || this.options.residuals)
      this.fits = new UnitFits(panel, table, this.marginals, random, this.options, repeats ?? 1);
    if (wantsRisks)
      this.atLandmark = new HistoryScorer(panel, table, heap, followUp, followUp.histories, this.options);
    if (byVisit)
      this.visits = new HistoryScorer(panel, table, heap, followUp, visitByVisit(followUp), this.options);
    if (wantsCourses) this.courses = new ChosenCourses(panel, table, rules, at, times);
    const original = originalScales(scale === "original" ? panel.encoding.outcomes : []);
    this.scales = original.scales;
    this.explained = added?.unknown ?? 0;
    this.warnings = [
      ...warnings,
      ...[added, this.courses, original, followUp].flatMap((part) => part?.warnings ?? []),
      ...(wantsRisks ? followUp.riskWarnings(times) : []),
      ...(landmark !== undefined && !wantsRisks ? ['There are no risks without the option "times".'] : []),
      ...(at.length > 0 && !hasMarkers
        ? ["A model of events alone has no courses. For risks at chosen covariates, give those as the data."]
        : []),
    ];
  }

  logJoint(estimates: Estimates, out: Float64Array): void {
    this.marginals.logJoint(estimates, out);
  }

  observe(estimates: Estimates, probabilities: Float64Array): void {
    this.seen.push(probabilities.slice());
    for (let repeat = 0; repeat < (this.repeats ?? 1); repeat++)
      this.forecaster.observe(estimates, probabilities);
    this.fits?.observe(estimates, probabilities);
    this.visits?.observe(estimates);
    this.atLandmark?.observe(estimates);
    this.courses?.observe(estimates);
  }

  private visitRows(): Extras[] | undefined {
    const { visits, followUp } = this;
    return visits?.histories.map(({ unit, rows, landmark }, h) => {
      const time = followUp.times[rows[rows.length - 1]];
      const risks = visits.risks?.of(h, !this.repeats);
      return {
        unit: this.units[unit],
        visit: rows.length,
        time: Number.isNaN(time) ? undefined : time,
        probabilities: visits.probabilities(h),
        risks: risks && landmark > (followUp.landmark ?? Infinity) ? [] : risks,
      };
    });
  }

  extras(): Extras {
    const risks = this.atLandmark?.risks;
    const { units, seen, forecaster } = this;
    const marginals = units.map((_, i) =>
      this.marginals.clusters.map((_, k) =>
        marginalOf(Float64Array.from(seen, (probabilities) => probabilities[k * units.length + i])),
      ),
    );
    const intervals = marginals.map((own) => own.map(({ q025, q975 }) => [q025, q975]));
    const skipped = forecaster.skipped - this.explained;
    return {
      intervals: this.repeats ? undefined : intervals,
      classified: marginals.map((own, i) =>
        classify(
          own.map(({ mean }) => mean),
          intervals[i],
          this.options,
        ),
      ),
      effects: this.fits?.effects(),
      residuals: this.fits?.residuals(),
      byVisit: this.visitRows(),
      risks: risks && units.flatMap((_, i) => risks.of(i, !this.repeats)),
      courses: this.courses?.rows(this.scales, !this.repeats),
      forecasts: forecaster.forecasts(this.table.rows, this.scales),
      warnings: this.warnings.concat(
        skipped > 0
          ? [`There is no forecast for ${plural(skipped, "empty cell")}, where a covariate is missing too.`]
          : [],
      ),
    };
  }
}
