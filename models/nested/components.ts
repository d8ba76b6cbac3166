import { range, slices, sum, toRows } from "../../core/arrays.ts";
import {
  addOuter,
  addScaled,
  congruence,
  dot,
  identity,
  multiply,
  setScaled,
  solveUpper,
} from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import type { Matrix } from "../../core/matrices.ts";
import type { Random } from "../../core/random.ts";
import { orthonormalized } from "../../core/stiefel.ts";
import type { State } from "../../samplers/model.ts";
import type { Workspace } from "../family.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import type { NormalMoments } from "../shared/normal/moments.ts";
import { TiedNormals } from "../shared/normal/tied-normals.ts";
import { SubspaceGuess } from "./guess.ts";
import { type KnownLevels, ruleOut } from "./known.ts";
import { conflictsOf, regroup } from "./places.ts";
import { collected, Rotation } from "./rotation.ts";

export interface NestedParameters extends NormalMoments {
  /** The primary and the secondary cluster that each cluster is, from 1. */
  readonly primary: readonly number[];
  readonly secondary: readonly number[];
  /** Orthonormal rows: the axes of the primary subspace, of the secondary, and of the noise. */
  readonly rotation: Matrix;
}

export interface NestedSettings {
  /** How many secondary clusters each primary one has. */
  readonly branches: readonly number[];
  readonly crossed: boolean;
  readonly dimensions: readonly number[];
  readonly regression: boolean;
  readonly diagonal: boolean;
}

export function levelCounts({ branches, crossed }: Pick<NestedSettings, "branches" | "crossed">): number[] {
  return [branches.length, crossed ? branches[0] : sum(branches)];
}

const SWEEPS = 2;
/** A start tries this many rotations, each for some rounds of turning it and regrouping the clusters. */
const START_TRIALS = 8;
const START_ROUNDS = 3;

/**
 * One normal component for each pair of a primary and a secondary cluster. In the coordinates Γy each axis is a
 * regression on some earlier ones, whose parameters come from one pool of rows: the primary cluster's, the
 * secondary cluster's, or all. Full and diagonal covariances and the regression of y on x are choices of those axes.
 *
 * Rows are weighed by the joint probability of the pair. The E-step of Hou-Liu (2023) holds only for crossed
 * models.
 */
export class NestedNormals extends TiedNormals implements Components<NestedParameters> {
  readonly state: State;
  readonly centers: readonly Float64Array[];
  private readonly rotation = identity(this.size);
  /** Each component's cluster at the two levels. */
  private readonly levels = range(2).map(() => new Int32Array(this.count));
  /** For each axis: its level (2 for noise), and the axes that it is regressed on, followed by itself. */
  private readonly axes: readonly { level: number; path: readonly number[] }[];
  private readonly firstPool: readonly number[];
  private readonly poolSizes: Float64Array;
  private readonly poolMeans: readonly Float64Array[];
  private readonly poolCovariances: readonly Float64Array[];
  private readonly turner: Rotation;
  private readonly turnedMeans = range(this.count).map(() => new Float64Array(this.size));
  private readonly turnedScatters = range(this.count).map(() => identity(this.size));
  private readonly scratch = identity(this.size);
  private readonly vectors = range(3).map(() => new Float64Array(this.size));

  constructor(
    data: MixtureData,
    private readonly settings: NestedSettings,
    private readonly known: KnownLevels,
    workspace: Workspace,
  ) {
    super(data, sum(settings.branches), workspace);
    const { size } = this;
    const [px, py] = settings.dimensions;
    const [primaries, secondaries] = levelCounts(settings);
    const pools = primaries + secondaries + 1;
    this.firstPool = [0, primaries, pools - 1, pools];
    // The noise is diagonal on axes that are free to turn, which is the same as full.
    this.axes = range(size).map((j) => {
      const level = Number(j >= px) + Number(j >= px + py);
      const within = range(j).slice(settings.diagonal && level < 2 ? j : [0, px, px + py][level]);
      return { level, path: [...range(level === 1 && settings.regression ? px : 0), ...within, j] };
    });
    const terms = this.axes.flatMap(({ level, path }) =>
      range(this.firstPool[level + 1])
        .slice(this.firstPool[level])
        .flatMap((pool) => [
          { pool, sign: 1, axes: path },
          { pool, sign: -1, axes: path.slice(0, -1) },
        ]),
    );
    this.poolSizes = new Float64Array(pools);
    this.poolMeans = slices(new Float64Array(pools * size), pools, size);
    this.poolCovariances = range(pools).map(() => identity(size));
    this.turner = new Rotation(size, collected(terms), this.poolSizes, this.poolCovariances);
    const [primary, secondary] = this.levels;
    this.state = {
      means: this.meanStorage,
      precisions: this.precisionStorage,
      rotation: this.rotation,
      primary,
      secondary,
    };
    this.centers = [this.meanStorage, this.rotation];
  }

  override logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    super.logDensities(k, from, to, logWeight, out, offset);
    for (let l = 0; l < 2; l++) ruleOut(this.known[l], this.levels[l][k], from, to, out, offset);
  }

  /** A flat partition says nothing of levels or subspaces, so both are searched for. Known labels come first. */
  initialize(mixture: UnitMixture, random: Random): void {
    const { rotation, levels, size, settings } = this;
    const cells = settings.branches.flatMap((count, g) => range(count).map((h) => [g, h]));
    const places = { levels, known: this.known, crossed: settings.crossed };
    const conflicts = conflictsOf(places, mixture);
    // An E-step would apply the known labels, to components that have no places yet.
    if (this.known.some(Boolean)) this.summarize(mixture);
    else this.settle(mixture);
    const guess = new SubspaceGuess(this.sampleMeans, this.sizes, settings.dimensions);
    const trials = range(START_TRIALS).map((trial) => {
      random.shuffle(range(this.count)).forEach((k, cell) => {
        levels[0][k] = cells[cell][0];
        levels[1][k] = settings.crossed ? cells[cell][1] : cell;
      });
      rotation.set(
        orthonormalized(
          identity(size).map(() => random.normal()),
          size,
        ),
      );
      // The guess is good when the columns are alike in scale. Half of the trials do without it.
      if (trial % 2 === 0) {
        for (let round = 0; round < 2; round++) regroup(places, () => guess.misfit(levels[0]) + conflicts());
        guess.rotation(levels[0], rotation);
      }
      const pooledCost = (): number => {
        this.pool();
        return this.turner.cost() + conflicts();
      };
      let cost = 0;
      for (let round = 0; round < START_ROUNDS; round++) {
        this.turn();
        cost = regroup(places, pooledCost);
      }
      return { cost, saved: [rotation, ...levels].map((values) => values.slice()) };
    });
    const { saved } = trials.reduce((best, trial) => (trial.cost < best.cost ? trial : best));
    for (const [part, values] of [rotation, ...levels].entries()) values.set(saved[part]);
  }

  load({ means, covariances, primary, secondary, rotation }: NestedParameters): void {
    for (const [k, mean] of means.entries()) this.setMoments(k, mean, covariances[k]);
    for (const [l, clusters] of [primary, secondary].entries())
      this.levels[l].set(clusters.map((cluster) => cluster - 1));
    this.rotation.set(rotation.flat());
  }

  /** At each level, clusters with known labels come first, and the rest in the order of their components. */
  estimates(components: readonly number[]): NestedParameters {
    const [primary, secondary] = this.levels.map((level, l) => {
      const order = [
        ...new Set([...range(this.known[l]?.labels.length ?? 0), ...components.map((k) => level[k])]),
      ];
      return components.map((k) => order.indexOf(level[k]) + 1);
    });
    const moments = this.momentsOf(components);
    const rows = toRows(this.rotation, this.size, this.size);
    const noise = rows.splice(sum(this.settings.dimensions));
    const spread = noise.flatMap((a) =>
      noise.map((b) =>
        dot(
          a,
          moments.covariances[0].map((row) => dot(row, b)),
        ),
      ),
    );
    const turn = identity(noise.length);
    new SymmetricEigen(noise.length).decompose(Float64Array.from(spread), turn);
    const principal = toRows(turn, noise.length, noise.length).map((mix) =>
      range(this.size).map((j) =>
        dot(
          mix,
          noise.map((axis) => axis[j]),
        ),
      ),
    );
    return { ...moments, primary, secondary, rotation: [...rows, ...principal] };
  }

  df(count: number): number {
    const { size, firstPool, settings } = this;
    const [px, py] = settings.dimensions;
    const regressions = this.axes.map(
      ({ level, path }) => (firstPool[level + 1] - firstPool[level]) * (level < 2 ? path.length + 1 : 2),
    );
    const planes = (axes: number): number => (axes * (axes - 1)) / 2;
    const tiedWeights = settings.crossed ? count + 1 - firstPool[2] : 0;
    return sum(regressions) + planes(size) - (settings.diagonal ? 0 : planes(px) + planes(py)) - tiedWeights;
  }

  protected maximize(mixture: UnitMixture): number {
    const { poolSizes, firstPool, rotation } = this;
    rotation.set(orthonormalized(rotation, this.size));
    this.turn();
    this.pool();
    for (let k = 0; k < this.count; k++) this.compose(k);
    if (this.settings.crossed)
      mixture.weights.set(
        range(this.count).map(
          (k) => poolSizes[this.levels[0][k]] * poolSizes[firstPool[1] + this.levels[1][k]],
        ),
      );
    return 0;
  }

  private poolOf(k: number, level: number): number {
    return this.firstPool[level] + (level < 2 ? this.levels[level][k] : 0);
  }

  /** Improves Γ, and leaves the components' moments in its coordinates. */
  private turn(): void {
    const { size, rotation } = this;
    const express = (): void => {
      for (let k = 0; k < this.count; k++) {
        multiply(rotation, this.sampleMeans[k], this.turnedMeans[k], size, size, 1);
        congruence(rotation, this.scatters[k], this.turnedScatters[k], this.scratch, size);
      }
    };
    express();
    this.pool();
    for (const rows of this.poolSizes) this.data.guard.requireRows(rows, sum(this.settings.dimensions) + 2);
    for (let sweep = 0; sweep < SWEEPS; sweep++) this.turner.sweep(rotation);
    express();
  }

  private pool(): void {
    const { size, sizes, poolSizes, poolMeans, poolCovariances, turnedMeans } = this;
    const [gap] = this.vectors;
    for (const values of [poolSizes, ...poolMeans, ...poolCovariances]) values.fill(0);
    for (let k = 0; k < this.count; k++) {
      for (let level = 0; level < 3; level++) {
        const pool = this.poolOf(k, level);
        const share = sizes[k] / (poolSizes[pool] + sizes[k]);
        for (let j = 0; j < size; j++) gap[j] = turnedMeans[k][j] - poolMeans[pool][j];
        addScaled(poolCovariances[pool], 1, this.turnedScatters[k]);
        addOuter(poolCovariances[pool], share * poolSizes[pool], gap, size);
        addScaled(poolMeans[pool], share, gap);
        poolSizes[pool] += sizes[k];
      }
    }
    for (const [pool, covariance] of poolCovariances.entries())
      setScaled(covariance, 1 / poolSizes[pool], covariance);
  }

  /** With v the standardized residual of an axis as a function of y, the precision is Σ v vᵀ. */
  private compose(k: number): void {
    const { size, rotation } = this;
    const [residual, direction, turned] = this.vectors;
    const [mean, precision] = [this.means[k].fill(0), this.inverses[k].fill(0)];
    this.axes.forEach(({ level, path }, j) => {
      const pool = this.poolOf(k, level);
      const last = path.length - 1;
      residual.fill(0)[last] = 1;
      solveUpper(this.turner.factorOf(pool, path), residual, path.length);
      direction.fill(0);
      turned[j] = this.poolMeans[pool][j];
      path.forEach((axis, position) => {
        for (let i = 0; i < size; i++) direction[i] += residual[position] * rotation[axis * size + i];
        if (position < last)
          turned[j] -= (residual[position] / residual[last]) * (turned[axis] - this.poolMeans[pool][axis]);
      });
      addOuter(precision, 1, direction, size);
      for (let i = 0; i < size; i++) mean[i] += turned[j] * rotation[j * size + i];
    });
  }
}
