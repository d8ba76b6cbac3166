import type { Random } from "../../../core/random.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { softplus } from "../../../core/special.ts";
import type { Shard } from "./shard.ts";

/** One shard's units in the two clusters of a split or a merge. */
export class Union {
  /** Those that are not anchors are the first `count`. */
  private readonly others: Int32Array;
  private count = 0;
  /** The log density of every unit of the shard under the two clusters. */
  private readonly densities: Float64Array;

  /** `anchors` are numbered among all units. */
  constructor(
    heap: Heap,
    private readonly shard: Shard,
    private readonly pair: Int32Array,
    private readonly anchors: Int32Array,
  ) {
    this.others = new Int32Array(shard.units);
    this.densities = heap.floats(2 * shard.units);
  }

  /** The label of an anchor, or 0 if it is in another shard. */
  anchorLabel(c: number): number {
    return this.holds(c) ? this.shard.labels.values[this.anchors[c] - this.shard.from] : 0;
  }

  find(): void {
    const { labels, from, units } = this.shard;
    this.count = 0;
    for (let i = 0; i < units; i++)
      if (this.pair.includes(labels.values[i]) && !this.anchors.includes(from + i))
        this.others[this.count++] = i;
  }

  /** Labels the second anchor by `split`, and the others by `isSecond`. That is certain, so it returns 0. */
  assign(isSecond: (unit: number) => boolean, split: boolean): number {
    const { pair, others } = this;
    const { labels, from } = this.shard;
    if (this.holds(1)) labels.values[this.anchors[1] - from] = pair[Number(split)];
    for (let n = 0; n < this.count; n++) labels.values[others[n]] = pair[Number(isSecond(from + others[n]))];
    return 0;
  }

  /** Draws the others' labels between the two clusters, or sets those in `to`. Returns their log probability. */
  allocate(priorOdds: number, random: Random, to?: Int32Array): number {
    const { pair, densities } = this;
    const { allocation, labels, units } = this.shard;
    for (let c = 0; c < 2; c++) allocation.logDensities(pair[c], densities, c * units);
    let logProbability = 0;
    for (let n = 0; n < this.count; n++) {
      const i = this.others[n];
      const odds = priorOdds + densities[units + i] - densities[i];
      const logSecond = -softplus(-odds);
      const second = to ? to[i] === pair[1] : logSecond > -random.exponential();
      labels.values[i] = pair[Number(second)];
      logProbability += second ? logSecond : logSecond - odds;
    }
    return logProbability;
  }

  private holds(c: number): boolean {
    return this.anchors[c] >= this.shard.from && this.anchors[c] < this.shard.to;
  }
}
