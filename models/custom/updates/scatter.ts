import { addOuter, addScaled } from "../../../core/dense.ts";
import type { Group } from "../graph/group.ts";
import type { Context } from "./update.ts";

/** Σ w, Σ w r and Σ w r rᵀ over normal vectors, with r the value less the mean; under EM and VB, expected. */
export class Scatter {
  count = 0;
  readonly first: Float64Array;
  readonly second: Float64Array;
  private readonly residual: Float64Array;

  constructor(private readonly size: number) {
    this.first = new Float64Array(size);
    this.second = new Float64Array(size * size);
    this.residual = new Float64Array(size);
  }

  /** Also refreshes the group. Without `squares`, `second` is left as it is. */
  gather({ x, moments }: Context, group: Group, from = 0, to = group.members.length, squares = true): this {
    const { size, residual, first, second } = this;
    group.refresh(x);
    const mean = group.density.parameters;
    this.count = 0;
    first.fill(0);
    if (squares) second.fill(0);
    for (let m = from; m < to; m++) {
      const weight = group.weight(x, m);
      if (weight === 0) continue;
      const at = group.members[m];
      for (let a = 0; a < size; a++) residual[a] = x[at + a] - mean[a];
      this.count += weight;
      addScaled(first, weight, residual);
      if (squares) addOuter(second, weight, residual, size);
    }
    if (squares) moments?.addSpread(group, this.count, second, from, to);
    return this;
  }
}
