// Where labels meet unknowns that have no closed form, they use log densities averaged over draws of those.
import { range } from "../../../core/arrays.ts";
import type { Group } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";

/** Whether some members of a group are unknown labels. */
export function holdsLabels({ indicators }: Network, { members }: Group): boolean {
  return members.some((at) => indicators[at] >= 0);
}

/** The expected log densities of some groups: of each member, or for a group of labels, of each value. */
export class Averages {
  readonly values: Float64Array;
  /** For each group, in increasing order: its members' slots, or its labels' values; and where their entries begin. */
  private readonly entries = new Map<Group, { keys: readonly number[]; start: number }>();
  private readonly label = new Float64Array(1);

  constructor(
    private readonly x: Float64Array,
    readonly groups: readonly Group[],
  ) {
    let start = 0;
    for (const group of groups) {
      const { classes } = group.variable;
      const keys = classes ? range(classes.count).map((k) => classes.first + k) : group.members;
      this.entries.set(group, { keys, start });
      start += keys.length;
    }
    this.values = new Float64Array(start);
  }

  /** Adds `weight` times the log densities at x. */
  add(weight: number): void {
    const { x, values, label } = this;
    for (const [group, { keys, start }] of this.entries) {
      group.refresh(x);
      const { constant, density, variable } = group;
      if (constant === -Infinity) values.fill(constant, start, start + keys.length);
      for (let i = 0; i < keys.length && constant > -Infinity; i++) {
        label[0] = keys[i];
        const kernel = variable.classes ? density.kernel(label, 0) : density.kernel(x, keys[i]);
        values[start + i] += weight * (constant + kernel);
      }
    }
  }

  /** By the member's slot, or for a group of labels by the value. */
  get(group: Group, key: number): number {
    const { keys, start } = this.entries.get(group) as { keys: readonly number[]; start: number };
    let [low, high] = [0, keys.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (keys[middle] < key) low = middle + 1;
      else high = middle;
    }
    return this.values[start + low];
  }

  has(group: Group): boolean {
    return this.entries.has(group);
  }
}
