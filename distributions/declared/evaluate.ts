// Densities, draws and moments of a distribution whose parameters are plain numbers.
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import {
  describeShape,
  type Nested,
  readTensor,
  type Shape,
  sameShape,
  sizeOf,
  toNested,
} from "../../core/tensor.ts";
import type { Density } from "../number/law.ts";
import { type Algebra, conflictOf, layOut, type Written } from "./layout.ts";

export const NUMBERS: Algebra<number> = {
  read: (given, place) =>
    readTensor(given, place, (value) => {
      if (typeof value === "number") return { shape: [], items: [value] };
      throw new InputError(`In ${place}: give numbers. An expression has a value only inside a fit.`);
    }),
  constant: (item) => item,
  power: (item, exponent) => item ** exponent,
};

/** The operations of a public distribution. */
export interface Evaluator<Value> {
  logDensity(value: Value): number;
  draw(random: Random): Value;
  moment(which: "mean" | "variance"): Value;
}

export class Independent implements Evaluator<Nested<number>> {
  private readonly shape: Shape;
  private readonly parts: { readonly density: Density; readonly constant: number }[];

  constructor(private readonly written: Written) {
    if (written.restrictions?.ordered)
      throw new InputError("An ordered distribution can be used only in m.latent.");
    const layout = layOut(written, NUMBERS, written.name);
    this.shape = [...layout.batch, ...layout.event];
    this.parts = range(sizeOf(layout.batch)).map((position) => {
      const density = layout.density();
      Object.assign(density.parameters, layout.parametersAt(position));
      const constant = density.prepare();
      if (constant === -Infinity) throw new InputError(`In ${written.name}: ${conflictOf(layout)}.`);
      return { density, constant };
    });
  }

  /** Leading axes of the value beyond the distribution's own hold independent repeats. */
  logDensity(value: Nested<number>): number {
    const place = `${this.written.name}.logDensity`;
    const { shape, items } = NUMBERS.read(value, place);
    if (
      !sameShape(shape.slice(Math.max(shape.length - this.shape.length, 0)), this.shape) ||
      items.some(Number.isNaN)
    ) {
      throw new InputError(`In ${place}: give ${describeShape(this.shape)}, with no NaN.`);
    }
    const values = Float64Array.from(items);
    let total = 0;
    for (let at = 0; at < values.length; ) {
      for (const { density, constant } of this.parts) {
        total += constant + density.kernel(values, at);
        at += density.size;
      }
    }
    return total;
  }

  draw(random: Random): Nested<number> {
    const out = new Float64Array(sizeOf(this.shape));
    for (const [i, { density }] of this.parts.entries()) density.draw(random, out, i * density.size);
    return toNested(this.shape, out);
  }

  moment(which: "mean" | "variance"): Nested<number> {
    return toNested(
      this.shape,
      this.parts.flatMap(({ density }) => density.moments()[which]),
    );
  }
}

export interface MeanAndPrecision {
  readonly mean: number[];
  readonly precision: number[][];
}

/** Λ ~ Wishart(df, rate), and μ | Λ ~ N(mean, (weight · Λ)⁻¹). */
export class NormalWishart implements Evaluator<MeanAndPrecision> {
  private readonly precision: Independent;
  private readonly given: { readonly mean: number[]; readonly weight: number; readonly df: number };

  constructor(written: Written) {
    if (layOut(written, NUMBERS, written.name).batch.length > 0) {
      throw new InputError("In normalWishart: outside a model, give one mean and one matrix.");
    }
    const { mean, weight, ...parameters } = written.parameters;
    this.precision = new Independent({ name: "wishart", parameters });
    this.given = {
      mean: Array.from(mean as number[]),
      weight: weight as number,
      df: parameters.df as number,
    };
  }

  logDensity({ mean, precision }: MeanAndPrecision): number {
    const first = this.precision.logDensity(precision);
    return first === -Infinity ? first : first + this.meanGiven(precision).logDensity(mean);
  }

  draw(random: Random): MeanAndPrecision {
    const precision = this.precision.draw(random) as number[][];
    return { mean: this.meanGiven(precision).draw(random) as number[], precision };
  }

  /** var μ = rate / (weight · (df − p − 1)), which is df / (df − p − 1) times its variance at E Λ. */
  moment(which: "mean" | "variance"): MeanAndPrecision {
    const { mean, df } = this.given;
    const atMean = this.meanGiven(this.precision.moment("mean") as number[][]).moment(which) as number[];
    const factor = which === "mean" ? 1 : df / Math.max(df - mean.length - 1, 0);
    return {
      mean: atMean.map((value) => factor * value),
      precision: this.precision.moment(which) as number[][],
    };
  }

  private meanGiven(matrix: number[][]): Independent {
    const { mean, weight } = this.given;
    const precision = matrix.map((row) => row.map((value) => weight * value));
    return new Independent({ name: "multivariateNormal", parameters: { mean, precision } });
  }
}
