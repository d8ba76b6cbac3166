import { evenlySpaced, mean, range, variance } from "../core/arrays.ts";
import { cholesky, identity, solveLower } from "../core/dense.ts";
import { gramMatrix } from "../core/moments.ts";
import type { Random } from "../core/random.ts";

/** Ways to cut units into first clusters. No one of them finds every kind of cluster. */
export type PartitionKind = "standardized" | "whitened" | "random" | "hierarchical" | "neighbors";

/** Centers are found on at most this many units; the rest join the nearest. */
const MOST_FOR_KMEANS = 4000;
const MOST_FOR_HIERARCHY = 600;
const MANY_COLUMNS = 200;
const KMEANS_ITERATIONS = 20;

/** Units as points, stored one after another. */
class Points {
  constructor(
    readonly values: Float64Array,
    readonly count: number,
    readonly size: number,
  ) {}

  point(i: number): Float64Array {
    return this.values.subarray(i * this.size, (i + 1) * this.size);
  }

  subset(indices: readonly number[]): Points {
    const values = new Float64Array(indices.length * this.size);
    for (const [k, i] of indices.entries()) values.set(this.point(i), k * this.size);
    return new Points(values, indices.length, this.size);
  }

  squaredDistance(i: number, other: Points, j: number): number {
    const { size, values } = this;
    let total = 0;
    for (let k = 0; k < size; k++) total += (values[i * size + k] - other.values[j * size + k]) ** 2;
    return total;
  }

  /** Each point's nearest center. */
  assign(centers: Points): Int32Array {
    const labels = new Int32Array(this.count);
    for (let i = 0; i < this.count; i++) {
      let least = Infinity;
      for (let k = 0; k < centers.count; k++) {
        const distance = this.squaredDistance(i, centers, k);
        // Near ties go to the first center, so that rounding in rescaled data does not decide them.
        if (distance < least * (1 - 1e-6)) {
          least = distance;
          labels[i] = k;
        }
      }
    }
    return labels;
  }

  /** Moves each center that has points to their mean. */
  recenter(labels: Int32Array, centers: Points): Points {
    const { size } = this;
    const seen = new Float64Array(centers.count);
    for (let i = 0; i < this.count; i++) {
      const k = labels[i];
      const share = 1 / ++seen[k];
      for (let j = 0; j < size; j++) {
        centers.values[k * size + j] += share * (this.values[i * size + j] - centers.values[k * size + j]);
      }
    }
    return centers;
  }
}

interface Feature {
  readonly values: Float64Array;
  readonly center: number;
  readonly sd: number;
}

/** The columns that vary, with their means and standard deviations. */
function measured(features: readonly Float64Array[]): Feature[] {
  return features.flatMap((values) => {
    const present = values.includes(Number.NaN) ? values.filter((value) => !Number.isNaN(value)) : values;
    const center = mean(present);
    const sd = Math.sqrt(variance(present, center));
    return sd > 0 ? [{ values, center, sd }] : [];
  });
}

/** NaN counts as average. */
function standardScore({ values, center, sd }: Feature, i: number): number {
  return (values[i] - center) / sd || 0;
}

/** The columns that vary, with mean 0 and standard deviation 1. */
export function standardizedFeatures(features: readonly Float64Array[]): Float64Array[] {
  return measured(features).map((feature) => feature.values.map((_, i) => standardScore(feature, i)));
}

/**
 * The units with standardized columns, or whitened to (nearly) unit covariance. Points are made as they are needed,
 * so that a large table is never copied.
 */
class Space {
  private readonly factor?: Float64Array;
  private whole?: Points;

  constructor(
    private readonly features: readonly Feature[],
    readonly units: number,
    whitened: boolean,
  ) {
    // Whitening costs the cube of the columns, and sets fewer units than columns all equally far apart.
    if (!whitened || features.length > Math.max(units, MANY_COLUMNS)) return;
    const sample = evenlySpaced(units, MOST_FOR_KMEANS);
    const columns = features.map((feature) => Float64Array.from(sample, (i) => standardScore(feature, i)));
    const ridge = identity(features.length, 1e-6);
    this.factor = gramMatrix(columns, sample.length).map((value, k) => value + ridge[k]);
    cholesky(this.factor, this.factor, features.length);
  }

  get isLarge(): boolean {
    return this.units > MOST_FOR_KMEANS;
  }

  /** All the units of a space that is not large. */
  get all(): Points {
    this.whole ??= this.points(range(this.units));
    return this.whole;
  }

  points(indices: readonly number[]): Points {
    const { features, factor } = this;
    const size = features.length;
    const points = new Points(new Float64Array(indices.length * size), indices.length, size);
    for (let k = 0; k < indices.length; k++) {
      for (let j = 0; j < size; j++) points.values[k * size + j] = standardScore(features[j], indices[k]);
      if (factor) solveLower(factor, points.point(k), size);
    }
    return points;
  }

  sample(count: number, random: Random): Points {
    return this.points(range(count).map(() => random.integer(this.units)));
  }

  /** Each unit's nearest center. */
  assign(centers: Points): Int32Array {
    if (!this.isLarge) return this.all.assign(centers);
    const labels = new Int32Array(this.units);
    for (let from = 0; from < this.units; from += MOST_FOR_KMEANS) {
      const indices = range(Math.min(MOST_FOR_KMEANS, this.units - from)).map((i) => from + i);
      labels.set(this.points(indices).assign(centers), from);
    }
    return labels;
  }
}

/** k-means++: each new center is a point drawn in proportion to its squared distance from the others. */
function spreadCenters(points: Points, clusters: number, random: Random): Points {
  const chosen = [random.integer(points.count)];
  const distances = new Float64Array(points.count).fill(Infinity);
  while (chosen.length < clusters) {
    let total = 0;
    for (let i = 0; i < points.count; i++) {
      distances[i] = Math.min(distances[i], points.squaredDistance(i, points, chosen[chosen.length - 1]));
      total += distances[i];
    }
    chosen.push(
      total > 0 ? random.categorical(distances.map((d) => d / total)) : random.integer(points.count),
    );
  }
  return points.subset(chosen);
}

function kMeans(space: Space, clusters: number, random: Random): Int32Array {
  const points = space.isLarge ? space.sample(MOST_FOR_KMEANS, random) : space.all;
  const centers = spreadCenters(points, clusters, random);
  let labels = points.assign(centers);
  for (let iteration = 0; iteration < KMEANS_ITERATIONS; iteration++) {
    const previous = labels;
    labels = points.assign(points.recenter(previous, centers));
    if (labels.every((label, i) => label === previous[i])) break;
  }
  return space.isLarge ? space.assign(centers) : labels;
}

/** Ward's agglomeration by the nearest-neighbor chain. Returns the merged pairs, cheapest first. */
function wardMerges(original: Points): (readonly [number, number])[] {
  const points = original.subset(range(original.count));
  const sizes = new Float64Array(points.count).fill(1);
  const merges: { pair: readonly [number, number]; cost: number }[] = [];
  const cost = (a: number, b: number): number =>
    (points.squaredDistance(a, points, b) * sizes[a] * sizes[b]) / (sizes[a] + sizes[b]);
  const chain: number[] = [];
  while (merges.length < points.count - 1) {
    if (chain.length === 0) chain.push(sizes.findIndex((size) => size > 0));
    const a = chain[chain.length - 1];
    const before = chain[chain.length - 2] ?? -1;
    let nearest = before;
    let least = before < 0 ? Infinity : cost(a, before);
    for (let b = 0; b < points.count; b++) {
      const candidate = b === a || sizes[b] === 0 ? Infinity : cost(a, b);
      if (candidate < least) [nearest, least] = [b, candidate];
    }
    if (nearest !== before) {
      chain.push(nearest);
      continue;
    }
    chain.length -= 2;
    const share = sizes[before] / (sizes[a] + sizes[before]);
    const absorbed = points.point(before);
    points.point(a).set(points.point(a).map((x, j) => x + share * (absorbed[j] - x)));
    sizes[a] += sizes[before];
    sizes[before] = 0;
    merges.push({ pair: [a, before], cost: least });
  }
  return merges.sort((x, y) => x.cost - y.cost).map(({ pair }) => pair);
}

/** Starting partitions of units, from any columns of numbers that describe them. */
export class Partitions {
  private readonly columns: Feature[];
  private readonly spaces = new Map<boolean, Space>();
  private hierarchy?: { points: Points; merges: (readonly [number, number])[] };

  constructor(
    features: readonly Float64Array[],
    private readonly units: number,
  ) {
    this.columns = measured(features);
  }

  /** The size of the description: a measure of the work in one pass over the data. */
  get cells(): number {
    return this.units * Math.max(this.columns.length, 1);
  }

  /** Labels from 0. Every cluster gets at least one unit. */
  draw(kind: PartitionKind, clusters: number, random: Random): Int32Array {
    if (clusters === 1) return new Int32Array(this.units);
    const labels = this.cut(this.columns.length > 0 ? kind : "random", clusters, random);
    const sizes = new Int32Array(clusters);
    for (const label of labels) sizes[label]++;
    for (let k = 0; k < clusters && clusters <= this.units; k++) {
      while (sizes[k] === 0) {
        const i = random.integer(this.units);
        if (sizes[labels[i]] < 2) continue;
        sizes[labels[i]]--;
        labels[i] = k;
        sizes[k]++;
      }
    }
    return labels;
  }

  private cut(kind: PartitionKind, clusters: number, random: Random): Int32Array {
    if (kind === "random") return random.shuffle(Int32Array.from(range(this.units), (i) => i % clusters));
    if (kind === "hierarchical") return this.cutHierarchy(clusters);
    if (kind !== "neighbors") return kMeans(this.space(kind === "whitened"), clusters, random);
    const space = this.space(random.uniform() < 0.5);
    return space.assign(space.sample(clusters, random));
  }

  private cutHierarchy(clusters: number): Int32Array {
    const all = this.space(false);
    if (!this.hierarchy) {
      const points = all.points(evenlySpaced(this.units, MOST_FOR_HIERARCHY));
      this.hierarchy = { points, merges: wardMerges(points) };
    }
    const { points, merges } = this.hierarchy;
    const parent = range(points.count);
    const root = (i: number): number => (parent[i] === i ? i : root(parent[i]));
    for (const [a, b] of merges.slice(0, Math.max(points.count - clusters, 0))) parent[root(b)] = root(a);
    const roots = parent.filter((value, i) => value === i);
    const labels = Int32Array.from(parent, (_, i) => roots.indexOf(root(i)));
    return points.count === all.units ? labels : all.assign(points.recenter(labels, points.subset(roots)));
  }

  private space(whitened: boolean): Space {
    const space = this.spaces.get(whitened) ?? new Space(this.columns, this.units, whitened);
    this.spaces.set(whitened, space);
    return space;
  }
}
