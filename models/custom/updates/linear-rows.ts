import type { Group } from "../graph/group.ts";
import type { Term } from "../graph/terms.ts";

const FEWEST_ROWS = 8;

/** Normal numbers that share one sd, with means that are fixed linear combinations of slots: a design matrix. */
export class LinearRows {
  /** As of `compute`: each value less its mean. */
  readonly residuals: Float64Array;
  readonly sd: Term;
  private readonly offsets: Float64Array;
  /** Row i's value is at `values[i]`, and its entries run up to `ends[i]`. */
  private readonly values: Int32Array;
  private readonly ends: Int32Array;
  private readonly slots: Int32Array;
  private readonly weights: Float64Array;

  constructor(readonly groups: readonly Group[]) {
    const means = groups.map(({ terms }) => terms[0]);
    let end = 0;
    this.sd = groups[0].terms[1];
    this.residuals = new Float64Array(groups.length);
    this.offsets = Float64Array.from(means, ({ number }) => number);
    this.values = Int32Array.from(groups, ({ members }) => members[0]);
    this.ends = Int32Array.from(means, ({ parts }) => {
      end += parts.length;
      return end;
    });
    this.slots = new Int32Array(end);
    this.weights = new Float64Array(end);
    means.forEach(({ parts, weights }, i) => {
      this.slots.set(
        parts.map(({ number }) => number),
        this.ends[i] - parts.length,
      );
      this.weights.set(weights, this.ends[i] - parts.length);
    });
  }

  /** Sets the residuals, and returns the sum of their squares. */
  compute(x: Float64Array): number {
    const { residuals, offsets, values, ends, slots, weights } = this;
    let squares = 0;
    for (let i = 0, e = 0; i < residuals.length; i++) {
      let mean = offsets[i];
      for (const end = ends[i]; e < end; e++) mean += weights[e] * x[slots[e]];
      const residual = x[values[i]] - mean;
      residuals[i] = residual;
      squares += residual * residual;
    }
    return squares;
  }

  /** The columns of some slots, given their places among them. */
  columnsOf(places: ReadonlyMap<number, number>): Columns {
    return new Columns(
      this,
      Int32Array.from(this.slots, (slot) => places.get(slot) ?? -1),
      this.ends,
      this.weights,
      places.size,
    );
  }
}

/** The part X of a design matrix that multiplies the unknowns of one step. XᵀX is computed once. */
export class Columns {
  private readonly gram: Float64Array;

  constructor(
    private readonly rows: LinearRows,
    private readonly places: Int32Array,
    private readonly ends: Int32Array,
    private readonly weights: Float64Array,
    size: number,
  ) {
    this.gram = new Float64Array(size * size);
    ends.forEach((end, i) => {
      const from = i > 0 ? ends[i - 1] : 0;
      for (let e = from; e < end; e++) {
        for (let f = from; f < end; f++) {
          if (places[f] >= 0 && places[f] <= places[e])
            this.gram[places[e] * size + places[f]] += weights[e] * weights[f];
        }
      }
    });
  }

  /** Adds XᵀX / sd² and Xᵀr / sd², and returns the log density up to a constant. */
  addTo(x: Float64Array, precision: Float64Array, linear: Float64Array): number {
    const { rows, places, ends, weights, gram } = this;
    const squares = rows.compute(x);
    const inverse = 1 / rows.sd.value(x) ** 2;
    for (let i = 0; i < gram.length; i++) precision[i] += inverse * gram[i];
    for (let i = 0, e = 0; i < ends.length; i++) {
      const scaled = inverse * rows.residuals[i];
      for (const end = ends[i]; e < end; e++) if (places[e] >= 0) linear[places[e]] += scaled * weights[e];
    }
    return -0.5 * inverse * squares;
  }
}

function isLinearRow({ law, arity, members, terms, variable }: Group): boolean {
  const plain = law === "normal" && arity === 0 && members.length === 1 && !variable.truncated;
  return (
    plain && terms[0].operation === "sum" && terms[0].parts.every(({ operation }) => operation === "slot")
  );
}

/** Takes out of some groups those that are worth packing into design matrices. */
export function packRows(groups: readonly Group[]): { packed: LinearRows[]; rest: Group[] } {
  const bySd = new Map<string, Group[]>();
  for (const group of groups.length < FEWEST_ROWS ? [] : groups.filter(isLinearRow)) {
    if (!bySd.get(group.terms[1].key)?.push(group)) bySd.set(group.terms[1].key, [group]);
  }
  const large = [...bySd.values()].filter(({ length }) => length >= FEWEST_ROWS);
  const taken = new Set(large.flat());
  return {
    packed: large.map((rows) => new LinearRows(rows)),
    rest: groups.filter((group) => !taken.has(group)),
  };
}
