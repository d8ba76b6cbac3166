import { range } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import { InputError } from "../../../core/errors.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { type Units, unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import type { Scorer } from "../../family.ts";
import { clusterPriors } from "../covariates.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { Laplace } from "./laplace.ts";
import { OutcomeRows } from "./outcome-rows.ts";
import { defaultNodes, Remainder } from "./quadrature.ts";

const MOST_POINTS = 1e7;

/** The density of each unit's outcomes in each cluster, with the random effects integrated out. */
export class Marginals implements Scorer<Estimates> {
  readonly units: readonly string[];
  readonly grouping: Units;
  readonly clusters: readonly { readonly laplace: Laplace; readonly remainder: Remainder }[];
  private readonly nodes: number;
  private corrections?: Float64Array;
  private readonly logPriors: ReturnType<typeof clusterPriors>;

  /** `nodes` is the number of quadrature nodes along each effect of an outcome that is not normal; 1 is Laplace. */
  constructor(panel: Panel, table: Table, heap: Heap, nodes?: number) {
    this.grouping = unitsOf(table, panel.options.unit);
    this.units = this.grouping.ids;
    const outcomes = panel.encoding.outcomes.map(
      (outcome) => new OutcomeRows(heap, outcome, table, this.grouping),
    );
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
    });
    if (this.corrections) addScaled(out, 1, this.corrections);
    for (let i = 0; i < units; i++) {
      const logs = this.logPriors(estimates, i);
      for (let k = 0; k < logs.length; k++) out[k * units + i] += logs[k];
    }
  }
}
