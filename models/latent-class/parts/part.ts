import type { Random } from "../../../core/random.ts";
import type { Urn } from "../../../samplers/allocation.ts";

/** One factor of a class's density: an item, or a few items together. `sums` are those that it gathered for class k. */
export interface Part {
  /** `size` numbers for each class. */
  readonly parameters: Float64Array;
  readonly size: number;
  /** How many sums it gathers. */
  readonly width: number;
  reset(k: number): void;
  /** To and from the class's flat list, on the user's scale. */
  write(k: number, out: Float64Array): void;
  load(k: number, values: ArrayLike<number>): void;

  /** Follows any change of the class's parameters, before its densities are used. */
  prepare?(k: number): void;
  /** Adds log f of each row i to `out[i + shift]`. A gap adds nothing. */
  addLogDensities(k: number, from: number, to: number, out: Float64Array, shift: number): void;
  /** Row i has the weight `weights[i - from]`. */
  accumulate(from: number, to: number, weights: Float64Array, sums: Float64Array): void;
  /** Gives a `share` of a start's sums to values that its class may lack, since EM never leaves a probability of 0. */
  smooth?(sums: Float64Array, share: number, random: Random): void;

  /** As the methods of a `Conditional`. */
  mode(k: number, sums: Float64Array): void;
  expect(k: number, sums: Float64Array): number;
  draw(k: number, sums: Float64Array, random: Random): void;

  /** Under `vb`: log f at the posterior mean less E log f, summed over the class's rows. */
  plugInGap?(k: number, sums: Float64Array): number;
  /** Under `vb`, for parameters that are held at a point: their number, and what the evidence adds for them. */
  pointEstimate?(k: number): { readonly df: number; readonly penalty: number };

  drawFromPrior(k: number, random: Random): void;
  /** Draws θ given the sums, or without `random` keeps it, and returns log p(θ) − log q(θ). */
  refit(k: number, sums: Float64Array, random?: Random): number;
  /** For a conjugate part. */
  urn?(): Urn;
  /** The column's name, if the class's law is as narrow as the data's resolution allows. */
  atFloor?(k: number): string | undefined;
}
