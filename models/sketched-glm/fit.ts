import { range, toRows } from "../../core/arrays.ts";
import { addScaled, congruence, dot, identity, multiply } from "../../core/dense.ts";
import { InputError, listOf, plural, within } from "../../core/errors.ts";
import { firstDependent } from "../../core/moments.ts";
import type { Random } from "../../core/random.ts";
import type { Design } from "../../tables/formula/design.ts";
import { streamOf } from "../../tables/stream.ts";
import type { Table } from "../../tables/table.ts";
import { requireFullRank } from "../shared/reading/collinearity.ts";
import type { Estimates, Options } from "./family.ts";
import { GlmResponse } from "./response.ts";
import { learnDesign, type Pause, StoredRows } from "./rows.ts";
import { type Separation, separationOf } from "./separation.ts";
import {
  InverseAverage,
  NormalEquations,
  newtonStep,
  predictorAt,
  ridgedFactor,
  Sketcher,
} from "./sketch.ts";

export interface SketchSizes {
  /** m, k and T: the rows in a sample, the buckets that they are added into, and the steps. */
  readonly rows: number;
  readonly buckets: number;
  readonly iterations: number;
}

export interface SketchedFit {
  readonly design: Design;
  readonly sizes: SketchSizes;
  readonly observations: number;
  readonly estimates: Estimates;
  readonly logLik?: number;
  /** In standard errors: the noise that the sizes predict, and the largest distance to the exact fit that is left. */
  readonly sketch: { readonly noise: number; readonly distance: number; readonly separation?: Separation };
  readonly problems: string[];
  readonly warnings: string[];
}

/** The defaults aim at this noise, in standard errors. */
const NOISE = 0.45;
const FEWEST_STEPS = 990;
const ROWS_PER_TERM = 200;
const MOST_SAMPLED_NUMBERS = 1 << 22;
const PILOT_STEPS = 25;
/** The ridge holds as much information as this many average rows, over √t. The thesis' is in the predictors' units. */
const RIDGE_ROWS = 0.01;
const FARTHEST = 2;
/** √w of a row whose outcome the fit takes as all but certain. */
const LEAST_WEIGHT = 1e-5;

/** The sketch's noise in standard errors, √((n/m + n/k)/T). A sketch that leaves the rows as they are adds none. */
function sketchNoise(count: number, { rows, buckets, iterations }: SketchSizes): number {
  return Math.sqrt(((rows < count ? count / rows : 0) + (buckets < rows ? count / buckets : 0)) / iterations);
}

function settleSizes(given: Partial<SketchSizes>, count: number, size: number): SketchSizes {
  const usual = Math.max(
    10_000,
    2 * ROWS_PER_TERM * size,
    Math.min(count / 500, MOST_SAMPLED_NUMBERS / size),
  );
  const rows = Math.min(given.rows ?? Math.ceil(usual), count);
  const buckets = Math.min(given.buckets ?? Math.max(Math.ceil(rows / 2), ROWS_PER_TERM * size), rows);
  if (buckets <= size) {
    const key =
      rows === count && buckets === rows ? "the data" : buckets < rows ? "method.buckets" : "method.rows";
    throw new InputError(
      `In ${key}: ${plural(buckets, "row")} cannot determine ${plural(size, "coefficient")}. Give many times as many.`,
    );
  }
  const needed = Math.max((sketchNoise(count, { rows, buckets, iterations: 1 }) / NOISE) ** 2, FEWEST_STEPS);
  // Just before the average of inverses starts afresh, it holds the most.
  const spans = Math.ceil((Math.sqrt(8 * needed + 1) - 1) / 2);
  return { rows, buckets, iterations: given.iterations ?? (spans * (spans + 1)) / 2 };
}

/**
 * The doubly sketched GLM of Hou-Liu (2023, chapter 7): βₜ = βₜ₋₁ + H̄⁻¹gₜ/t, with g and H from a sketch of a
 * sample.
 *
 * With samples of m of the n rows, k buckets and T steps, the noise is at most about √((n/m + n/k)/T) standard
 * errors. Unlike the thesis', samples are drawn without replacement from shuffled chunks, which is faster and less
 * noisy.
 */
class SketchedGlm {
  private readonly parts: number;
  private readonly sketcher: Sketcher;
  private readonly equations: NormalEquations;
  private readonly coefficients: Float64Array;
  private readonly ridge: Float64Array;
  private readonly inverse: InverseAverage;

  constructor(
    private readonly stored: StoredRows,
    private readonly law: GlmResponse,
    private readonly sizes: SketchSizes,
    private readonly pause: Pause,
  ) {
    const { size, count } = stored;
    this.parts = Math.ceil(count / sizes.rows);
    this.sketcher = new Sketcher(law, size);
    this.equations = new NormalEquations(size);
    this.coefficients = new Float64Array(size);
    this.ridge = new Float64Array(size);
    this.inverse = new InverseAverage(size);
  }

  /**
   * Starts from the exact fit to as many samples as determine it. From 0, as in the thesis, the first steps overshoot when
   * counts are large, and steps of 1/t never make up for that.
   */
  async begin(terms: readonly string[]): Promise<void> {
    const { equations, coefficients, ridge, parts } = this;
    let pilots = 1;
    const determined = (): boolean => firstDependent(equations.hessian, terms.length) < 0;
    for (await this.gather(pilots); !determined() && pilots < parts; await this.gather(pilots))
      pilots = Math.min(4 * pilots, parts);
    within("model.predictors", () => requireFullRank(terms, equations.hessian));
    ridge.set(
      ridge.map((_, j) => (RIDGE_ROWS * equations.hessian[j * ridge.length + j]) / this.stored.count),
    );
    // A level that is rare among these rows may separate their outcomes. A ridge as strong as one of them keeps it finite.
    const prior = ridge.map((value) => (value * (parts / pilots - 1)) / RIDGE_ROWS);
    for (let round = 0; round < PILOT_STEPS; round++) {
      const step = newtonStep(equations, prior);
      if (!step) break;
      addScaled(coefficients, 1, step);
      if (round > 0 && dot(step, equations.gradient) < 1e-9 * equations.squares) break;
      await this.gather(pilots, coefficients);
    }
  }

  /** Returns whether every step could be taken. */
  async iterate(random: Random): Promise<boolean> {
    const { stored, sketcher, equations, coefficients, inverse, parts } = this;
    const { rows, buckets, iterations } = this.sizes;
    for (let t = 1; t <= iterations; t++) {
      const sample = stored.sample(t % parts, parts);
      equations
        .clear()
        .add(sketcher.rows(sample, coefficients, buckets, buckets < rows ? random : undefined), parts);
      const factor = ridgedFactor(equations, this.ridge, 1 / Math.sqrt(t));
      if (!factor) return false;
      inverse.add(factor);
      addScaled(coefficients, 1 / t, inverse.times(equations.gradient));
      await this.pause("sketching", t / iterations);
    }
    return coefficients.every(Number.isFinite);
  }

  /** One exact pass, linear in the number of terms: the score, which shows how far off the sketch is, and the dispersion. */
  async finish(
    terms: readonly string[],
  ): Promise<Pick<SketchedFit, "estimates" | "logLik"> & { distance: number; certain: number }> {
    const { stored, law, coefficients, parts } = this;
    const { size, width, count, origin } = stored;
    const [score, working] = [new Float64Array(size), new Float64Array(2)];
    let [squares, logLik, certain] = [0, 0, 0];
    for (let part = 0; part < parts; part++) {
      const sample = stored.sample(part, parts);
      for (let at = 0; at < sample.length; at += width) {
        const eta = predictorAt(sample, at, coefficients);
        law.working(eta, sample[at + size + 1], working);
        for (let j = 0; j < size; j++) score[j] += working[0] * working[1] * sample[at + j];
        squares += working[1] ** 2;
        if (working[0] < LEAST_WEIGHT) certain++;
        if (!law.dispersed) logLik += law.logDensity(eta, sample[at + size + 1]);
      }
      await this.pause("checking", (part + 1) / parts);
    }
    const dispersion = law.dispersed ? squares / (count - size) : 1;
    const uncenter = identity(size).map((one, at) => (at < size ? one - origin[at] : one));
    const onUsersScale = (vector: Float64Array): number[] => {
      const out = vector.slice();
      multiply(uncenter, vector, out, size, size, 1);
      return Array.from(out);
    };
    const covariance = this.inverse.value.map((value) => dispersion * value);
    congruence(uncenter, covariance, covariance, identity(size), size);
    const standardErrors = range(size).map((j) => Math.sqrt(covariance[j * size + j]));
    const gaps = onUsersScale(this.inverse.times(score)).map(
      (gap, j) => Math.abs(gap) / standardErrors[j] || 0,
    );
    return {
      estimates: {
        terms,
        coefficients: onUsersScale(coefficients),
        standardErrors,
        covariance: toRows(covariance, size, size),
        dispersion,
      },
      logLik: law.dispersed ? undefined : logLik,
      distance: Math.max(...gaps),
      certain,
    };
  }

  separation(terms: readonly string[]): Promise<Separation | undefined> {
    const { stored, law, coefficients, parts, pause } = this;
    return separationOf(stored, law, { coefficients, terms, parts }, pause);
  }

  private async gather(pilots: number, coefficients?: Float64Array): Promise<void> {
    const { stored, parts } = this;
    this.equations.clear();
    for (let part = 0; part < pilots; part++) {
      this.equations.add(this.sketcher.rows(stored.sample(part, parts), coefficients), parts / pilots);
      await this.pause("starting", (part + 1) / pilots);
    }
  }
}

export function describeSeparation({ terms, rows }: Separation): string {
  return (
    `There is separation: the outcomes of ${plural(rows, "row")} follow without error from ${listOf(terms)}. The likelihood ` +
    "has no finite maximum, so the coefficients and their standard errors mean nothing. Remove what separates the " +
    "outcomes, or join a rare level with another."
  );
}

/** Fits the model to a table, or to the stream that it stands for. */
export async function fitSketched(
  model: Options,
  given: Partial<SketchSizes>,
  data: Table,
  random: Random,
  pause: Pause,
): Promise<SketchedFit> {
  const law = new GlmResponse(model);
  const design = await learnDesign(model.predictors, data, pause);
  const terms = design.columns.map(({ name }) => name);
  const stream = streamOf(data);
  const scratch = stream.scratch();
  try {
    const stored = new StoredRows(design, scratch, random.split("order"));
    for await (const { table, done } of stream.blocks()) {
      stored.add(model, law, table);
      await pause("reading", done);
    }
    stored.flush();
    const sizes = settleSizes(given, stored.count, terms.length);
    const glm = new SketchedGlm(stored, law, sizes, pause);
    await glm.begin(terms);
    const found = (await glm.iterate(random.split("signs"))) && (await glm.finish(terms));
    if (!found || !Number.isFinite(found.distance + (found.logLik ?? 0) + found.estimates.dispersion)) {
      throw new InputError(
        "No fit was found: the coefficients grew without limit. Check for a predictor that separates the outcomes or has extreme values, or raise method.rows and method.buckets.",
      );
    }
    const { distance, certain, ...fitted } = found;
    const separated = `The outcomes of ${plural(certain, "row")} are fitted as all but certain. If a predictor separates the outcomes, its coefficient has no finite estimate: remove it.`;
    const separation = await glm.separation(terms);
    const far = `A coefficient is about ${distance.toPrecision(2)} standard errors from the exact fit. Raise method.iterations, or with rare levels method.rows.`;
    return {
      ...fitted,
      design,
      sizes,
      observations: stored.count,
      sketch: { noise: sketchNoise(stored.count, sizes), distance, separation },
      problems: separation ? [describeSeparation(separation)] : distance > FARTHEST ? [far] : [],
      warnings: certain > 0 ? [separated] : [],
    };
  } finally {
    scratch.close();
  }
}
