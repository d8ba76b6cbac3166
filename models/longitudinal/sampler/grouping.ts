import type { Heap } from "../../../core/simd/heap.ts";

/** The units sorted by cluster, so that each cluster's rows can lie together for the kernels. */
export class Grouping {
  /** The units of cluster g are order[first[g]] up to order[first[g + 1]]. */
  readonly order: Int32Array;
  readonly first: Int32Array;
  readonly sizes: Float64Array;
  private readonly next: Int32Array;

  constructor(
    heap: Heap,
    readonly labels: Int32Array,
    readonly clusters: number,
  ) {
    this.order = heap.integers(labels.length);
    this.first = new Int32Array(clusters + 1);
    this.next = new Int32Array(clusters + 1);
    this.sizes = new Float64Array(clusters);
  }

  update(): void {
    const { labels, sizes, first, next } = this;
    sizes.fill(0);
    for (let i = 0; i < labels.length; i++) sizes[labels[i]]++;
    for (let g = 0; g < this.clusters; g++) first[g + 1] = first[g] + sizes[g];
    next.set(first);
    for (let i = 0; i < labels.length; i++) this.order[next[labels[i]]++] = i;
  }
}
