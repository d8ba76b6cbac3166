import { sum } from "../../../core/arrays.ts";
import { CollapseError } from "../../../core/errors.ts";
import { SparseCholesky } from "../../../core/sparse-cholesky.ts";
import { NormalDensity } from "../../../distributions/vector/multivariate.ts";
import type { Network } from "../graph/network.ts";
import type { Term } from "../graph/terms.ts";
import { Program } from "../program/program.ts";
import { FixedRows, isFixedRow } from "./fixed-rows.ts";
import type { Row } from "./regression-rows.ts";

/** The multiplications that a factor may take: those of a dense one of 400 rows, and so many more for each slope. */
const [MOST_WORK, WORK_PER_SLOPE] = [1.1e7, 50];
/** The most products of two slopes in one row, over all rows. */
const MOST_PAIRS = 1.5e7;
/** A row's log density, its slope, and minus its curvature. */
const TERMS = new Float64Array(3);

/**
 * The precision P and the linear term h of a step in many regression unknowns, few of which meet in any one row, as
 * in a hierarchy. A row with the slopes d and the precision Λ adds
 *
 *   P += Σ w dᵀΛd,   h += dᵀΛ Σ w (value − mean)
 *
 * A row with a link adds to P alone, with a typical curvature of its likelihood for Λ.
 */
export class SparsePrecision {
  readonly linear: Float64Array;
  /** For each row with a link. They belong in the model's state. */
  curvatures: Float64Array;
  private readonly fixed: FixedRows;
  /** The other rows: normal numbers, then the rows with a link, then normal vectors. */
  private readonly rows: readonly Row[];
  private readonly normals: number;
  private readonly numbers: number;
  private readonly program: Program;
  /** By row of numbers: the registers of its mean or predictor, and of its sd. */
  private readonly means: Int32Array;
  private readonly sds: Int32Array;
  /** By row of numbers: the slot of its value, if it has just one, which no label chooses; else −1. */
  private readonly lone: Int32Array;
  private readonly copies: Float64Array;
  /** Row by row, up to `ends`: each slope's register, unknown and element of the mean. Then the cell of P for each pair of slopes. */
  private readonly ends: Int32Array;
  private readonly slopes: Int32Array;
  private readonly unknowns: Int32Array;
  private readonly axes: Int32Array;
  private readonly cells: Int32Array;
  private readonly residual: Float64Array;

  /** Undefined if the rows meet too densely. */
  static of(network: Network, slots: readonly number[], rows: readonly Row[]): SparsePrecision | undefined {
    if (sum(rows.map(({ unknowns: { length } }) => (length * length) / 2)) > MOST_PAIRS) return undefined;
    const work = MOST_WORK + WORK_PER_SLOPE * sum(rows.map(({ unknowns }) => unknowns.length));
    const factor = SparseCholesky.of(
      slots.length,
      rows.map(({ unknowns }) => unknowns),
      work,
    );
    return factor && new SparsePrecision(network, slots, rows, factor);
  }

  private constructor(
    private readonly network: Network,
    private readonly slots: readonly number[],
    given: readonly Row[],
    readonly factor: SparseCholesky,
  ) {
    const kindOf = ({ group, likelihood }: Row): number =>
      group.density instanceof NormalDensity ? 2 : likelihood ? 1 : 0;
    this.fixed = new FixedRows(given.filter(isFixedRow), factor);
    const rows = given.filter((row) => !isFixedRow(row)).sort((a, b) => kindOf(a) - kindOf(b));
    const numbers = rows.filter((row) => kindOf(row) < 2);
    this.rows = rows;
    this.numbers = numbers.length;
    this.normals = numbers.filter(({ likelihood }) => !likelihood).length;
    this.curvatures = new Float64Array(this.numbers - this.normals).fill(1);
    const one = network.graph.terms.constant(1);
    const slopes = rows.flatMap(({ slopes }) => slopes);
    const means = numbers.map(({ group, predictor }): Term => predictor ?? group.terms[0]);
    this.program = new Program([
      ...means,
      ...numbers.map(({ group, likelihood }) => (likelihood ? one : group.terms[1])),
      ...slopes,
    ]);
    const { outputs } = this.program;
    this.means = outputs.subarray(0, numbers.length);
    this.sds = outputs.subarray(numbers.length, 2 * numbers.length);
    this.slopes = outputs.subarray(2 * numbers.length);
    this.lone = Int32Array.from(numbers, ({ group, from, to }) =>
      group.arity === 0 && to === from + 1 ? group.members[from] : -1,
    );
    this.copies = Float64Array.from(numbers, ({ group }) => group.copies);
    this.unknowns = Int32Array.from(rows.flatMap(({ unknowns }) => unknowns));
    this.axes = Int32Array.from(rows.flatMap(({ axes }) => axes));
    this.ends = new Int32Array(rows.length);
    for (const [r, { unknowns }] of rows.entries()) this.ends[r] = (this.ends[r - 1] ?? 0) + unknowns.length;
    this.cells = new Int32Array(sum(rows.map(({ unknowns: { length } }) => (length * (length + 1)) / 2)));
    let pair = 0;
    for (const { unknowns } of rows)
      for (const [e, unknown] of unknowns.entries())
        for (let f = 0; f <= e; f++) this.cells[pair++] = factor.cell(unknown, unknowns[f]);
    this.linear = new Float64Array(slots.length);
    this.residual = new Float64Array(rows.reduce((most, { group }) => Math.max(most, group.density.size), 0));
  }

  /** Works out h and the factor of P at the model's values. First the curvatures go a `share` of the way to those here. */
  refresh(share = 0): void {
    const { x, graph } = this.network;
    this.program.load(x);
    this.factor.entries.fill(0);
    this.linear.fill(0);
    this.fixed.addTo(x, this.factor.entries, this.linear);
    if (share > 0) this.learn(x, share);
    let pair = this.addNumbers(x);
    for (let r = this.numbers; r < this.rows.length; r++) pair = this.addVectors(x, r, pair);
    const failed = this.factor.factorize();
    if (failed >= 0) throw new CollapseError(`the data do not determine ${graph.nameOf(this.slots[failed])}`);
  }

  private learn(x: Float64Array, share: number): void {
    const { curvatures, normals } = this;
    for (let r = normals; r < this.numbers; r++) {
      const { group, from, to, likelihood } = this.rows[r];
      group.gather(x, 0, from, to);
      if (group.count === 0) continue;
      likelihood?.expand(group, group.evaluate(x), this.program.values[this.means[r]], TERMS);
      const curvature = TERMS[2] / group.count;
      if (curvature > 0 && curvature < Infinity)
        curvatures[r - normals] += share * (curvature - curvatures[r - normals]);
    }
  }

  /** Returns the place in `cells` after these rows. */
  private addNumbers(x: Float64Array): number {
    const { rows, normals, means, sds, lone, copies, ends, slopes, unknowns, cells, linear, curvatures } =
      this;
    const { values } = this.program;
    const { entries } = this.factor;
    let pair = 0;
    let register = -1;
    let precision = 0;
    for (let r = 0, from = 0, numbers = this.numbers; r < numbers; from = ends[r++]) {
      let count = copies[r];
      let first = 0;
      if (lone[r] >= 0) first = count * (x[lone[r]] - values[means[r]]);
      else {
        const { group } = rows[r];
        group.gather(x, values[means[r]], rows[r].from, rows[r].to);
        count = group.count;
        first = group.first;
      }
      const to = ends[r];
      if (count === 0) {
        pair += ((to - from) * (to - from + 1)) / 2;
        continue;
      }
      if (r >= normals) precision = curvatures[r - normals];
      else if (sds[r] !== register) {
        register = sds[r];
        precision = 1 / (values[register] * values[register]);
      }
      for (let e = from; e < to; e++) {
        const scaled = precision * values[slopes[e]];
        const weight = scaled * count;
        linear[unknowns[e]] += scaled * first;
        for (let f = from; f <= e; f++) entries[cells[pair++]] += weight * values[slopes[f]];
      }
    }
    return pair;
  }

  private addVectors(x: Float64Array, r: number, firstPair: number): number {
    const { slopes, unknowns, axes, cells, linear, residual, rows } = this;
    const { group, from, to } = rows[r];
    const { precision, size, parameters } = group.density as NormalDensity;
    const { values } = this.program;
    const { entries } = this.factor;
    const start = r > 0 ? this.ends[r - 1] : 0;
    const end = this.ends[r];
    if (r === 0 || rows[r - 1].group !== group) group.refresh(x);
    let count = 0;
    for (let a = 0; a < size; a++) residual[a] = 0;
    for (let m = from; m < to; m++) {
      const weight = group.weight(x, m);
      const at = group.members[m];
      count += weight;
      for (let a = 0; a < size && weight > 0; a++) residual[a] += weight * (x[at + a] - parameters[a]);
    }
    for (let e = start, pair = firstPair; e < end && count > 0; e++) {
      const slope = values[slopes[e]];
      const row = axes[e] * size;
      let pull = 0;
      for (let a = 0; a < size; a++) pull += precision[row + a] * residual[a];
      linear[unknowns[e]] += slope * pull;
      for (let f = start; f <= e; f++) {
        // An unknown that is in two elements of the mean meets itself twice.
        const times = f < e && unknowns[f] === unknowns[e] ? 2 * count : count;
        entries[cells[pair++]] += times * slope * values[slopes[f]] * precision[row + axes[f]];
      }
    }
    return firstPair + ((end - start) * (end - start + 1)) / 2;
  }
}
