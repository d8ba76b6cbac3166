import { range } from "../../../core/arrays.ts";
import type { Conditional } from "../../../priors/conditional.ts";
import type { Block, State } from "../../../samplers/model.ts";
import type { Extras, Workspace } from "../../family.ts";
import type { OwnWeights } from "../mixture/model.ts";
import type { UnitMixture } from "../mixture/unit-mixture.ts";
import type { MembershipData } from "./design.ts";
import { MembershipRegression } from "./regression.ts";

const PRIOR_VARIANCE = 4;
/** Under `em` the prior only fixes the sum of the clusters' coefficients, and keeps them finite under separation. */
const ALL_BUT_FLAT = 1e6;

/** What a family's workspace holds when its weights depend on covariates. */
export interface MembershipPlan {
  readonly data: MembershipData;
  /** Where the coefficients begin in a draw with this many clusters. */
  position(clusters: number): number;
}

/** The membership regression in place of a mixture's Dirichlet weights, under any engine. */
export class RegressedWeights implements OwnWeights {
  readonly blocks: readonly Block[];
  readonly state: State;
  private readonly regression: MembershipRegression;
  /** One cluster's weight and coefficients. */
  private readonly recorded: Float64Array;

  constructor(
    private readonly plan: MembershipPlan,
    private readonly mixture: UnitMixture,
    { heap, method }: Workspace,
  ) {
    const variance = method === "em" ? ALL_BUT_FLAT : PRIOR_VARIANCE;
    const regression = new MembershipRegression(heap, plan.data, variance, mixture.capacity);
    this.regression = regression;
    this.state = regression.state;
    this.recorded = new Float64Array(1 + regression.size);
    mixture.localLogWeights = regression.logs;
    const after = (share: number): number => {
      this.restored();
      mixture.weights.set(range(mixture.count).map((k) => regression.weightOf(k)));
      return share;
    };
    const step: Conditional = {
      draw(sweep) {
        if (method === "mcmc") regression.draw(sweep);
        else regression.jump(sweep.random);
        after(0);
      },
      expect: () => after(regression.mode()),
      mode: () => after(regression.mode() - regression.logPriorPeak()),
    };
    const conditional = (): Conditional => {
      regression.among(mixture.count).totals.set(mixture.covariateSums);
      return step;
    };
    this.blocks = [{ name: "weights", role: "parameter", conditional }];
  }

  reset(): void {
    this.regression.reset();
    this.regression.among(this.mixture.capacity).update();
  }

  restored(): void {
    this.regression.among(this.mixture.count).update();
  }

  load(parameters: { readonly weights: readonly number[] }): void {
    this.regression.load(parameters);
    this.restored();
  }

  remove(k: number): void {
    this.regression.among(this.mixture.count).remove(k);
    this.regression.update();
  }

  extraDf(): number {
    return (this.mixture.count - 1) * (this.regression.size - 1);
  }

  pointEstimates(): { readonly df: number; readonly penalty: number } {
    const { regression, mixture } = this;
    return {
      df: (mixture.count - 1) * regression.size,
      penalty: -regression.among(mixture.count).logCurvature() / 2,
    };
  }

  estimates(components: readonly number[]): Extras {
    const order = Int32Array.from(components);
    const rows = components.map((k) => this.coefficientsOf(k, order).slice());
    return {
      membership: Object.fromEntries(
        this.plan.data.names.map((name, j) => [name, rows.map((row) => row[j + 1])]),
      ),
    };
  }

  record(out: Float64Array, components: Int32Array): void {
    const count = components.length;
    const start = this.plan.position(count);
    for (let k = 0; k < count && count > 1; k++) {
      const own = this.coefficientsOf(components[k], components);
      for (let j = 1; j < own.length; j++) out[start + (j - 1) * count + k] = own[j];
    }
  }

  private coefficientsOf(component: number, components: Int32Array): Float64Array {
    this.regression.among(this.mixture.count).record(component, components, this.recorded, 0);
    return this.recorded;
  }
}
