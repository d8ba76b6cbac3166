import { range, sum } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import { InputError } from "../../../core/errors.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { logSumExp } from "../../../core/special.ts";
import { type Units, unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import type { Scorer } from "../../family.ts";
import { responseValues } from "../../shared/reading/outcomes.ts";
import { clusterPriors } from "../covariates.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import type { EventEncoding } from "../events/encoding.ts";
import { EntrySurvival, hasLateEntry } from "../events/entry-survival.ts";
import { eventObservations } from "../events/observations.ts";
import { type Spells, spellsOf } from "../events/spells.ts";
import { type Observations, observationsOf } from "../observations.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { furtherValues, parameterVector } from "../parameters.ts";
import { Laplace } from "./laplace.ts";
import { OutcomeRows } from "./outcome-rows.ts";
import { defaultNodes, Remainder } from "./quadrature.ts";

const MOST_POINTS = 1e7;

/** What is known of one event for each unit of a table. */
export type SpellReader = (event: EventEncoding, table: Table, units: Units) => Spells;

/** The density of each unit's outcomes in each cluster, with the random effects integrated out. */
export class Marginals implements Scorer<Estimates> {
  readonly units: readonly string[];
  readonly grouping: Units;
  readonly clusters: readonly { readonly laplace: Laplace; readonly remainder: Remainder }[];
  readonly nodes: number;
  /** The events that some unit entered late for. */
  private readonly late: readonly OutcomeRows[];
  private readonly survival: EntrySurvival;
  private readonly logSurvivals: Float64Array;
  private corrections?: Float64Array;
  private readonly logPriors: ReturnType<typeof clusterPriors>;

  /** `nodes` is the number of quadrature nodes along each effect of an outcome that is not normal; 1 is Laplace. */
  constructor(
    panel: Panel,
    table: Table,
    heap: Heap,
    nodes?: number,
    spells: SpellReader = (event, ...data) => spellsOf(event.spell, ...data),
  ) {
    this.grouping = unitsOf(table, panel.options.unit);
    this.units = this.grouping.ids;
    const { grouping } = this;
    const rowsOf = (outcome: OutcomeEncoding, observations: Observations): OutcomeRows =>
      new OutcomeRows(heap, outcome, observations, this.units.length);
    const outcomes = [
      ...panel.encoding.outcomes.map((outcome) =>
        rowsOf(outcome, observationsOf(outcome, table, grouping, responseValues(outcome, table))),
      ),
      ...(panel.encoding.events ?? []).map((event) =>
        rowsOf(event, eventObservations(event, table, grouping, spells(event, table, grouping))),
      ),
    ];
    this.late = outcomes.filter(({ law, stacked }) => law.values === "event" && hasLateEntry(stacked));
    const causes = this.late.map((rows) => ({
      stacked: rows.stacked,
      frailty:
        rows.shape.effects > 0
          ? sum(outcomes.slice(0, outcomes.indexOf(rows)).map(({ shape }) => shape.effects))
          : -1,
    }));
    this.survival = new EntrySurvival(heap, causes, this.units.length);
    this.logSurvivals = new Float64Array(panel.clusters * this.units.length);
    this.clusters = range(panel.clusters).map((k) => {
      const laplace = new Laplace(heap, outcomes, this.units.length, k);
      return { laplace, remainder: new Remainder(heap, laplace) };
    });
    const { dimensions } = this.clusters[0].remainder;
    this.nodes = nodes ?? defaultNodes(dimensions);
    if (this.nodes ** dimensions > MOST_POINTS) {
      throw new InputError(
        `In the option nodes: ${nodes} nodes along ${dimensions} effects are over ${MOST_POINTS} points. Use fewer.`,
      );
    }
    this.logPriors = clusterPriors(panel, table, this.grouping);
  }

  /** What quadrature adds to Laplace's approximation changes slowly with the parameters, so it is found once. */
  anchor(estimates: Estimates): void {
    const corrections = new Float64Array(this.clusters.length * this.units.length);
    this.clusters.forEach(({ laplace, remainder }, k) => {
      laplace.fit(estimates);
      remainder.addCorrection(this.nodes, corrections, k * this.units.length);
    });
    this.corrections = corrections;
  }

  logJoint(estimates: Estimates, out: Float64Array): void {
    const units = this.units.length;
    this.clusters.forEach(({ laplace, remainder }, k) => {
      laplace.fit(estimates);
      out.set(laplace.logDensities, k * units);
      if (!this.corrections) remainder.addCorrection(this.nodes, out, k * units);
      this.late.forEach(({ encoding }, c) => {
        this.survival.setCause(
          c,
          parameterVector(encoding, estimates, k),
          furtherValues(encoding, estimates, k)[0] ?? 1,
        );
      });
      if (this.late.length > 0)
        this.survival.evaluate(
          estimates.randomCovariance[k].flat(),
          estimates.randomEffects.length,
          this.logSurvivals,
          k * units,
        );
    });
    if (this.corrections) addScaled(out, 1, this.corrections);
    for (let i = 0; i < units; i++) {
      const logs = this.logPriors(estimates, i);
      for (let k = 0; k < logs.length; k++) out[k * units + i] += logs[k];
      if (this.late.length === 0) continue;
      const logEntered = logSumExp(logs.map((log, k) => log + this.logSurvivals[k * units + i]));
      for (let k = 0; k < logs.length; k++) out[k * units + i] -= logEntered;
    }
  }
}
