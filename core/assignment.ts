/**
 * Solves assignment problems of one size by shortest augmenting paths, in O(size³) and without
 * allocating, since relabeling solves one for every draw.
 */
export class Assignment {
  /** gain[slot · size + item] is the worth of putting that item in that slot. */
  readonly gain: Float64Array;
  private readonly items: Int32Array;
  private readonly slotOf: Int32Array;
  private readonly via: Int32Array;
  private readonly reached: Uint8Array;
  private readonly slack: Float64Array;
  private readonly slotPrice: Float64Array;
  private readonly itemPrice: Float64Array;

  constructor(private readonly size: number) {
    this.gain = new Float64Array(size * size);
    this.items = new Int32Array(size);
    this.slotOf = new Int32Array(size + 1);
    this.via = new Int32Array(size + 1);
    this.reached = new Uint8Array(size + 1);
    this.slack = new Float64Array(size + 1);
    this.slotPrice = new Float64Array(size);
    this.itemPrice = new Float64Array(size + 1);
  }

  /** The item for each slot that makes the total gain largest. The next call overwrites the array. */
  solve(): Int32Array {
    if (!this.gain.every(Number.isFinite))
      throw new RangeError("An assignment problem has a gain that is not finite.");
    this.slotOf.fill(-1);
    this.slotPrice.fill(0);
    this.itemPrice.fill(0);
    for (let slot = 0; slot < this.size; slot++) this.fill(slot);
    for (let item = 0; item < this.size; item++) this.items[this.slotOf[item]] = item;
    return this.items;
  }

  /** Gives `newSlot` an item, moving others along the cheapest path. Item `size` is the path's root. */
  private fill(newSlot: number): void {
    const { size, gain, slotOf, via, reached, slack, slotPrice, itemPrice } = this;
    let item = size;
    slotOf[item] = newSlot;
    slack.fill(Infinity);
    reached.fill(0);
    while (slotOf[item] >= 0) {
      reached[item] = 1;
      const slot = slotOf[item];
      let next = -1;
      for (let j = 0; j < size; j++) {
        if (reached[j]) continue;
        const cost = -gain[slot * size + j] - slotPrice[slot] - itemPrice[j];
        if (cost < slack[j]) {
          slack[j] = cost;
          via[j] = item;
        }
        if (next < 0 || slack[j] < slack[next]) next = j;
      }
      const step = slack[next];
      for (let j = 0; j <= size; j++) {
        if (reached[j]) {
          slotPrice[slotOf[j]] += step;
          itemPrice[j] -= step;
        } else slack[j] -= step;
      }
      item = next;
    }
    for (; item !== size; item = via[item]) slotOf[item] = slotOf[via[item]];
  }
}
