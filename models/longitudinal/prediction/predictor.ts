import * as z from "zod";
import { range } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import { InputError, plural, quote } from "../../../core/errors.ts";
import { choice, count, options, parse } from "../../../core/schema.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { marginalOf } from "../../../diagnostics/summary.ts";
import { Labels } from "../../../priors/categorical.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import type { Extras, Scorer, ScoringRequest } from "../../family.ts";
import { allCovariates, pickRows, responseColumns, rowsByUnit } from "../covariates.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { rulesFor, withTimes } from "./added-times.ts";
import { ChosenCourses } from "./courses.ts";
import { Forecaster } from "./forecasts.ts";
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
  at: z.array(z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]))).default([]),
  scale: choice(["response", "original"]).default("response"),
  predictiveDraws: z.boolean().default(false),
  effects: z.boolean().default(false),
  residuals: z.boolean().default(false),
});

/** How each unit's probabilities move as its visits come in: every run of first visits is scored as a unit of its own. */
class VisitByVisit {
  private readonly steps: readonly { unit: string; visit: number; time?: number; rows: number[] }[];
  private readonly marginals: Marginals;
  private readonly labels: Labels;
  private readonly sums: Float64Array;

  constructor(panel: Panel, table: Table, heap: Heap, nodes?: number) {
    const { unit, time } = panel.options;
    const units = unitsOf(table, unit);
    const times = time === undefined ? undefined : table.numbers(time);
    this.steps = rowsByUnit(table, units, time).flatMap((rows, i) =>
      rows.map((row, v) => ({
        unit: units.ids[i],
        visit: v + 1,
        time: times && !Number.isNaN(times[row]) ? times[row] : undefined,
        rows: rows.slice(0, v + 1),
      })),
    );
    const ids = this.steps.flatMap(({ rows }, step) => rows.map(() => step));
    const expanded = pickRows(
      table,
      [...allCovariates(panel), ...responseColumns(panel)],
      this.steps.flatMap(({ rows }) => rows),
      [[unit, ids]],
    );
    this.marginals = new Marginals(panel, expanded, heap, nodes);
    this.labels = new Labels(heap, this.steps.length, panel.clusters);
    this.sums = new Float64Array(this.labels.probabilities.length);
  }

  observe(estimates: Estimates): void {
    this.marginals.logJoint(estimates, this.labels.probabilities);
    this.labels.normalize(estimates.weights.length);
    addScaled(this.sums, 1, this.labels.probabilities);
  }

  rows(draws: number): Extras[] {
    const { steps, sums } = this;
    const clusters = range(sums.length / steps.length);
    return steps.map(({ unit, visit, time }, step) => ({
      unit,
      visit,
      time,
      probabilities: clusters.map((k) => sums[k * steps.length + step] / draws),
    }));
  }
}

/** All that `predict` says about new units. docs/longitudinal-prediction.md lists its options and keys. */
export class Predictor implements Scorer<Estimates> {
  readonly units: readonly string[];
  private readonly options: z.output<typeof predictOptions>;
  private readonly marginals: Marginals;
  private readonly forecaster: Forecaster;
  private readonly fits?: UnitFits;
  private readonly visits?: VisitByVisit;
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
    const { nodes, times, at, scale, byVisit, predictiveDraws, rule } = this.options;
    this.repeats = repeats;
    if (repeats && rule.startsWith("I")) {
      throw new InputError(
        `In the option rule: ${quote(rule)} needs credible intervals, which a fit by "vb" does not give. Use "P1" or "P2", or fit by "mcmc".`,
      );
    }
    // Read as given first, so that a bad cell is named by its own line. Added rows change no density.
    this.marginals = new Marginals(panel, table, heap, nodes);
    const option = times.length > 0 ? "times" : "at";
    const { rules = [], warnings = [] } = times.length + at.length > 0 ? rulesFor(panel, table, option) : {};
    const added = times.length > 0 ? withTimes(panel, table, times, rules) : undefined;
    const extended = added?.table ?? table;
    if (extended !== table) this.marginals = new Marginals(panel, extended, heap, nodes);
    this.units = this.marginals.units;
    this.forecaster = new Forecaster(panel, extended, this.marginals, random, predictiveDraws);
    if (this.options.effects || this.options.residuals)
      this.fits = new UnitFits(panel, table, this.marginals, random, this.options, repeats ?? 1);
    if (byVisit) this.visits = new VisitByVisit(panel, table, heap, nodes);
    if (at.length > 0) this.courses = new ChosenCourses(panel, table, rules, at, times);
    const original = originalScales(scale === "original" ? panel.encoding.outcomes : []);
    this.scales = original.scales;
    this.explained = added?.unknown ?? 0;
    this.warnings = [...warnings, ...[added, this.courses, original].flatMap((part) => part?.warnings ?? [])];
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
    this.courses?.observe(estimates);
  }

  extras(): Extras {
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
      byVisit: this.visits?.rows(seen.length),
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
