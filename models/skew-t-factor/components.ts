import { slices, toRows } from "../../core/arrays.ts";
import { setIdentity } from "../../core/dense.ts";
import { listOf } from "../../core/errors.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { FactorCovariances } from "../../priors/covariance/factors.ts";
import { type Block, nested, type State } from "../../samplers/model.ts";
import { firstExpectation, maximizedBlock } from "../shared/mixture/blocks.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { DegreesOfFreedom, type Tying } from "../shared/normal/degrees-of-freedom.ts";
import { FactorComponent, widthOf } from "./component.ts";
import { type FactorParameters, normalized, type Variant } from "./parameters.ts";
import type { FactorStart } from "./start.ts";

const LEAST_DEGREES = 2;
const STARTING_DEGREES = 10;

export interface FactorModel {
  readonly variant: Variant;
  readonly factors: number;
  readonly sharedNoise: boolean;
  readonly degrees: Tying;
  readonly start: FactorStart;
}

/** Clusters that share their loadings, and differ in the distribution of their factors. */
export class CommonFactorComponents implements Components<FactorParameters> {
  readonly width: number;
  readonly state: State;
  readonly centers: readonly Float64Array[];
  private readonly analyzers: FactorCovariances;
  private readonly parts: readonly FactorComponent[];
  private readonly degrees: DegreesOfFreedom;
  private readonly values: Float64Array;

  constructor(
    private readonly data: MixtureData,
    private readonly model: FactorModel,
    capacity: number,
    heap: Heap,
  ) {
    const { variant, factors, sharedNoise } = model;
    const size = data.columns.length;
    this.width = widthOf(size, factors);
    this.values = heap.floats(size * data.units.length);
    for (const [j, column] of data.columns.entries()) this.values.set(column, j * column.length);
    const constraints = { sharedLoadings: true, sharedNoise, isotropic: false };
    this.analyzers = new FactorCovariances(constraints, size, factors, capacity, data.scales.floors);
    const own = new Float64Array(capacity * factors * (2 + factors));
    this.parts = slices(own, capacity, own.length / capacity).map(
      (part, k) => new FactorComponent(heap, variant, this.analyzers, k, part),
    );
    this.degrees = new DegreesOfFreedom(variant.heavy ? model.degrees : Infinity, capacity, LEAST_DEGREES);
    this.state = { factors: own, degrees: this.degrees.values, ...nested("analyzers", this.analyzers.state) };
    this.centers = [own, ...Object.values(this.analyzers.state)];
  }

  blocks(mixture: UnitMixture): Block[] {
    const { analyzers, degrees, parts } = this;
    const maximize = (): void => {
      const { count, sizes, statistics } = mixture;
      for (let k = 0; k < count; k++) {
        this.data.guard.requireRows(sizes[k], this.model.factors + 1);
        parts[k].maximize(statistics[k], sizes[k], degrees.values[k]);
        degrees.gaps[k] = parts[k].tailGap(statistics[k], sizes[k]);
      }
      analyzers.given(count, sizes).updateLoadings();
      analyzers.updateNoise();
      degrees.update(count, sizes, parts[0].mixing.tailDimension);
    };
    return [maximizedBlock("factors", maximize)];
  }

  beginPass(count: number): void {
    for (let k = 0; k < count; k++) this.parts[k].prepare(this.degrees.values[k]);
  }

  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    this.parts[k].logDensities(
      at(this.values, from),
      this.data.units.length,
      to - from,
      logWeight,
      out,
      offset,
    );
  }

  accumulate(k: number, from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    this.parts[k].accumulate(to - from, weights, sums);
  }

  reset(): void {
    this.degrees.reset(STARTING_DEGREES);
    this.parts.forEach(({ location, skewness, scale }, k) => {
      location.fill(0);
      skewness.fill(0);
      setIdentity(scale, this.model.factors);
      this.analyzers.loadings[k].fill(0);
      this.analyzers.noise[k].fill(1);
    });
  }

  initialize(mixture: UnitMixture): void {
    const { start, factors, variant } = this.model;
    this.load(start.from(mixture, factors, variant.skewed));
    firstExpectation(mixture);
  }

  load({
    loadings,
    factorLocations,
    factorScales,
    skewness,
    noise,
    degreesOfFreedom,
  }: FactorParameters): void {
    factorLocations.forEach((location, k) => {
      this.analyzers.set(k, loadings.flat(), noise[k]);
      this.parts[k].location.set(location);
      this.parts[k].scale.set(factorScales[k].flat());
      if (skewness && this.model.variant.skewed) this.parts[k].skewness.set(skewness[k]);
    });
    if (degreesOfFreedom) this.degrees.load(degreesOfFreedom);
  }

  estimates(components: readonly number[]): FactorParameters {
    const { analyzers, parts } = this;
    const { factors, variant } = this.model;
    return normalized({
      loadings: toRows(analyzers.loadings[0], analyzers.size, factors),
      factorLocations: components.map((k) => Array.from(parts[k].location)),
      factorScales: components.map((k) => toRows(parts[k].scale, factors, factors)),
      skewness: variant.skewed ? components.map((k) => Array.from(parts[k].skewness)) : undefined,
      noise: components.map((k) => Array.from(analyzers.noise[k])),
      degreesOfFreedom: variant.heavy ? components.map((k) => this.degrees.values[k]) : undefined,
    });
  }

  /** A is known up to any invertible matrix, which takes factors² parameters away. */
  df(count: number): number {
    const { size, factors } = this.analyzers;
    const { variant, sharedNoise } = this.model;
    const own = factors * (variant.skewed ? 2 : 1) + (factors * (factors + 1)) / 2;
    return (
      factors * (size - factors) + count * own + (sharedNoise ? 1 : count) * size + this.degrees.df(count)
    );
  }

  warnings(components: readonly number[]): string[] {
    const floored = [...new Set(components.flatMap((k) => this.analyzers.floored(k)))].map(
      (j) => this.data.names[j],
    );
    const noise = `The noise variance of ${listOf(floored)} is held at its floor, on which the likelihood then depends. Ask for fewer factors, or look for tied rows.`;
    return [...(floored.length > 0 ? [noise] : []), ...this.degrees.warnings(components)];
  }
}
