import { range, sum } from "../../core/arrays.ts";
import { listOf } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import type { Collapsed, Urn } from "../../samplers/allocation.ts";
import type { Block, State } from "../../samplers/model.ts";
import type { MethodType } from "../family.ts";
import { parameterBlock } from "../shared/mixture/blocks.ts";
import { CLOSED_IN, requireSize } from "../shared/mixture/collapse.ts";
import { type Stem, writeCluster } from "../shared/mixture/layout.ts";
import type { Components, VariationalComponents } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import type { Births } from "../shared/mixture/unknown-count.ts";
import type { Clusters } from "../shared/options/clusters.ts";
import type { ItemData } from "./data.ts";
import { ClassDensities } from "./densities.ts";
import type { Priors } from "./options.ts";
import { byItem, freeParameters, type Parameters, stemsOf } from "./parameters.ts";
import type { Part } from "./parts/part.ts";

/** The share of a start's statistics that `Part.smooth` replaces. */
const SMOOTHING = 0.3;
/** With fewer rows, a class's own spread of a measurement is an accident of those rows. */
const FEWEST_FOR_SPREAD = 5;
/** An allocated split or merge is tried in every sweep up to this many rows, and less often beyond. */
const ALLOCATED_ROWS = 1000;

export interface ClassProblem {
  readonly data: readonly ItemData[];
  readonly rows: number;
  readonly priors: Priors;
  readonly clusters: Clusters;
  features(): Float64Array[];
}

/** Classes within which the items are independent. One block updates them all, under any engine. */
export class ClassComponents extends ClassDensities implements Components<Parameters> {
  readonly state: State;
  readonly centers = [];
  readonly variational: VariationalComponents;
  private readonly stems: readonly Stem[];
  private readonly recorded: Float64Array;
  private mixture?: UnitMixture;

  constructor(
    private readonly problem: ClassProblem,
    private readonly slots: number,
    private readonly method: MethodType,
  ) {
    super(problem.data, slots, problem.priors, method);
    this.state = Object.fromEntries(this.parts.map(({ parameters }, p) => [`part${p}`, parameters]));
    this.stems = stemsOf(this.items, 2);
    this.recorded = new Float64Array(this.stems.length);
    this.variational = {
      remove: (k) => {
        for (let next = k + 1; next < slots; next++) this.copy(next, next - 1);
      },
      // The gap depends on a row's answers. This is its mean in the class.
      plugInGap: (k) => {
        const { statistics, sizes } = this.mixture as UnitMixture;
        const sums = this.sumsByPart(statistics[k]);
        return sum(this.parts.map((part, p) => part.plugInGap?.(k, sums[p]) ?? 0)) / sizes[k] || 0;
      },
      pointEstimates: (count) => {
        const all = range(count).flatMap((k) => this.parts.flatMap((part) => part.pointEstimate?.(k) ?? []));
        return { df: sum(all.map(({ df }) => df)), penalty: sum(all.map(({ penalty }) => penalty)) };
      },
    };
  }

  get births(): Births {
    return {
      clusters: this.problem.clusters,
      drawFromPrior: (k, random) => {
        for (const part of this.parts) part.drawFromPrior(k, random);
      },
      copy: (from, to) => this.copy(from, to),
      prepare: (k) => this.prepare(k),
      splits: {
        features: this.problem.features(),
        collapsed: () => this.collapsed(),
        refit: (k, { sums }, random, target) => {
          if (target !== undefined) this.copy(target, k);
          const own = this.sumsByPart(sums);
          return sum(
            this.parts.map((part, p) => part.refit(k, own[p], target === undefined ? random : undefined)),
          );
        },
      },
    };
  }

  blocks(mixture: UnitMixture): Block[] {
    this.mixture = mixture;
    return [
      parameterBlock("items", {
        draw: ({ random }) => {
          this.eachPart(mixture, (part, k, sums) => part.draw(k, sums, random));
        },
        expect: () => {
          let total = 0;
          this.eachPart(mixture, (part, k, sums) => {
            total += part.expect(k, sums);
          });
          return total;
        },
        mode: () => {
          for (let k = 0; k < mixture.count; k++) requireSize(mixture.sizes[k], 0);
          this.eachPart(mixture, (part, k, sums) => part.mode(k, sums));
          return 0;
        },
      }),
    ];
  }

  reset(): void {
    for (const part of this.parts) for (let k = 0; k < this.slots; k++) part.reset(k);
  }

  initialize(mixture: UnitMixture, random: Random): void {
    if (this.method === "em" && mixture.count > 1)
      this.eachPart(mixture, (part, _, sums) => part.smooth?.(sums, SMOOTHING, random));
  }

  estimates(components: readonly number[]): Parameters {
    return {
      items: byItem(
        this.items,
        components.map((k) => this.write(k).slice()),
      ),
    };
  }

  df(count: number): number {
    return count * freeParameters(this.items);
  }

  record(out: Float64Array, components: Int32Array, weights: Float64Array): void {
    for (let k = 0; k < components.length; k++) {
      this.write(components[k])[this.stems.length - 1] = weights[k];
      writeCluster(this.stems, components.length, k, this.recorded, out);
    }
  }

  warnings(components: readonly number[]): string[] {
    return components.flatMap((k, position) => {
      const names = this.parts.flatMap((part) => part.atFloor?.(k) ?? []);
      return names.length > 0
        ? `Cluster ${position + 1} ${CLOSED_IN} in ${listOf(names)}. Its likelihood, and so BIC, depend on that floor: ` +
            'in model.families, take a column with few values as "nominal", or one with a heap at its end as "censored".'
        : [];
    });
  }

  degeneracy({ sizes, count, pinned }: UnitMixture): string | undefined {
    const small = count > 1 && sizes.subarray(pinned, count).some((size) => size < FEWEST_FOR_SPREAD);
    return small && this.items.some((item) => lawOf(item).values === "continuous")
      ? `a cluster has a spread of its own from fewer than ${FEWEST_FOR_SPREAD} rows`
      : undefined;
  }

  private eachPart(mixture: UnitMixture, use: (part: Part, k: number, sums: Float64Array) => void): void {
    for (let k = 0; k < mixture.count; k++) {
      const sums = this.sumsByPart(mixture.statistics[k]);
      for (let p = 0; p < sums.length; p++) use(this.parts[p], k, sums[p]);
    }
  }

  private write(k: number): Float64Array {
    for (const part of this.parts) part.write(k, this.recorded);
    return this.recorded;
  }

  private copy(from: number, to: number): void {
    for (const { parameters, size } of this.parts)
      parameters.copyWithin(to * size, from * size, (from + 1) * size);
  }

  /** The conjugate items guide an allocation, and the test that follows it counts the others. */
  private collapsed(): Collapsed | undefined {
    if (!this.parts.some((part) => part.urn)) return undefined;
    const [whole, ...urns] = range(3).map((): Urn => {
      const own = this.parts.flatMap((part) => part.urn?.() ?? []);
      return {
        clear() {
          for (const urn of own) urn.clear();
        },
        add(unit) {
          for (const urn of own) urn.add(unit);
        },
        logPredictive(unit) {
          let total = 0;
          for (const urn of own) total += urn.logPredictive(unit);
          return total;
        },
      };
    });
    return {
      urns,
      attempts: Math.min(ALLOCATED_ROWS / this.problem.rows, 1),
      logMarginal(units, length) {
        whole.clear();
        let total = 0;
        for (let m = 0; m < length; m++) {
          total += whole.logPredictive(units[m]);
          whole.add(units[m]);
        }
        return total;
      },
    };
  }
}
