// The three designs on which Hou-Liu (2023, chapter 6) studies leapfrog acceleration.
import { range } from "../core/arrays.ts";
import {
  addOuter,
  addScaled,
  cholesky,
  dot,
  identity,
  invert,
  logDeterminant,
  multiply,
  setScaled,
  solveCholesky,
} from "../core/dense.ts";
import { CollapseError } from "../core/errors.ts";
import { Random } from "../core/random.ts";
import { LOG_2PI } from "../core/special.ts";
import type { Block } from "../samplers/model.ts";
import { Partitions } from "../samplers/partitions.ts";

/** 1000 rows from unit normals at the corners of a square, started from k-means. */
export function mixtureDesign(seed: number) {
  const random = new Random("corners", seed);
  const [x, y] = range(2).map(() =>
    new Float64Array(1000).map(() => 2 * random.integer(2) - 1 + random.normal()),
  );
  const labels = Array.from(new Partitions([x, y], 1000).draw("standardized", 4, random));
  const model = { type: "gaussian", columns: ["x", "y"], clusters: 4, structure: "VVV" } as const;
  return { model: { ...model, columns: [...model.columns] }, start: { start: { labels } }, data: { x, y } };
}

/** 500 rows of 8 columns from 4 factors, with standard normal loadings and unit noise. */
export function factorDesign(seed: number) {
  const random = new Random("factors", seed);
  const normals = (): number[] => range(4).map(() => random.normal());
  const factors = range(500).map(normals);
  const columns = range(8).map((j) => [`x${j}`, normals()] as const);
  const data = Object.fromEntries(
    columns.map(([name, loadings]) => [name, factors.map((row) => dot(row, loadings) + random.normal())]),
  );
  return {
    model: { type: "sparse-factor" as const, columns: Object.keys(data), clusters: 1, factors: 4 },
    start: {},
    data,
  };
}

/** On most data sets plain EM ends before the first leap. It crawls on those where the best D is nearly singular. */
const [UNITS, ROWS] = [2, 100];

/** yⱼ = Xⱼβ + Zⱼbⱼ + eⱼ with two fixed and two random effects, bⱼ ~ N(0, D) and eⱼ ~ N(0, σ²I), for the EM engine. */
export class VarianceComponents {
  /** β, D, σ²; then for each unit E b and E bbᵀ. */
  readonly state = { parameters: Float64Array.of(0, 0, 1, 0, 0, 1, 1), moments: new Float64Array(6 * UNITS) };
  readonly expectations = [this.state.moments];
  readonly blocks: Block[] = [
    { name: "parameters", role: "parameter", conditional: () => ({ mode: () => this.maximize() }) },
    { name: "effects", role: "latent", conditional: () => ({ expect: () => this.expect() }) },
  ];
  /** Each unit's 5 × 5 products of (x, z, y). */
  private readonly grams: Float64Array[];

  constructor(seed: number) {
    const random = new Random("variance components", seed);
    const pair = (): number[] => [random.normal(), random.normal()];
    const [beta, root] = [pair(), [pair(), pair()]];
    this.grams = range(UNITS).map(() => {
      const standard = pair();
      const effects = [...beta, ...root.map((row) => dot(row, standard))];
      const gram = identity(5, 0);
      for (const _ of range(ROWS)) {
        const row = effects.map(() => 2 * random.uniform() - 1);
        addOuter(gram, 1, [...row, dot(row, effects) + random.normal()], 5);
      }
      return gram;
    });
    this.expect();
  }

  /** ZᵀZ, Zᵀr and rᵀr of a unit, for r = y − Xβ. */
  private products(gram: Float64Array): { zz: Float64Array; zr: Float64Array; rr: number } {
    const residual = Float64Array.of(-this.state.parameters[0], -this.state.parameters[1], 0, 0, 1);
    const products = new Float64Array(5);
    multiply(gram, residual, products, 5, 5, 1);
    return {
      zz: Float64Array.of(gram[12], gram[13], gram[17], gram[18]),
      zr: products.slice(2, 4),
      rr: dot(products, residual),
    };
  }

  private expect(): number {
    const { parameters, moments } = this.state;
    const [prior, noise] = [parameters.slice(2, 6), parameters[6]];
    const factor = identity(2);
    if (!(noise > 0 && cholesky(prior, factor, 2))) throw new CollapseError("a variance vanished");
    invert(prior, prior, 2);
    let deviance = UNITS * (ROWS * (LOG_2PI + Math.log(noise)) + logDeterminant(factor, 2));
    this.grams.forEach((gram, j) => {
      const { zz, zr, rr } = this.products(gram);
      const [mean, second] = [moments.subarray(6 * j, 6 * j + 2), moments.subarray(6 * j + 2, 6 * j + 6)];
      const precision = prior.map((value, at) => value + zz[at] / noise);
      cholesky(precision, factor, 2);
      setScaled(mean, 1 / noise, zr);
      solveCholesky(factor, mean, 2);
      invert(precision, second, 2);
      addOuter(second, 1, mean, 2);
      deviance += logDeterminant(factor, 2) + (rr - dot(zr, mean)) / noise;
    });
    return -deviance / 2;
  }

  private maximize(): number {
    const { parameters, moments } = this.state;
    const [xx, beta, covariance] = [
      identity(2, 0),
      parameters.fill(0).subarray(0, 2),
      parameters.subarray(2, 6),
    ];
    this.grams.forEach((gram, j) => {
      addScaled(xx, 1, [gram[0], gram[1], gram[5], gram[6]]);
      addScaled(
        beta,
        1,
        [0, 5].map(
          (row) => gram[row + 4] - gram[row + 2] * moments[6 * j] - gram[row + 3] * moments[6 * j + 1],
        ),
      );
      addScaled(covariance, 1 / UNITS, moments.subarray(6 * j + 2));
    });
    cholesky(xx, xx, 2);
    solveCholesky(xx, beta, 2);
    this.grams.forEach((gram, j) => {
      const { zz, zr, rr } = this.products(gram);
      parameters[6] +=
        (rr - 2 * dot(zr, moments.subarray(6 * j)) + dot(zz, moments.subarray(6 * j + 2))) / (UNITS * ROWS);
    });
    return 0;
  }
}
