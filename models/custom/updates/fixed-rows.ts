import type { SparseCholesky } from "../../../core/sparse-cholesky.ts";
import { Program } from "../program/program.ts";
import type { Row } from "./regression-rows.ts";

/** Whether a row is one normal number, which no label chooses, with known slopes. */
export function isFixedRow({ group, from, to, slopes }: Row): boolean {
  return (
    group.law === "normal" &&
    group.arity === 0 &&
    to === from + 1 &&
    slopes.every(({ isConstant }) => isConstant)
  );
}

/** The part of a sparse precision that such rows give. For each sd, the sum of their dᵀd is worked out once. */
export class FixedRows {
  /** Its outputs are the rows' means, then the distinct sds. */
  private readonly program: Program;
  private readonly precisions: Float64Array;
  /** By row: the slot of its value, its sd, and where its slopes end. */
  private readonly members: Int32Array;
  private readonly sds: Int32Array;
  private readonly ends: Int32Array;
  /** By slope. */
  private readonly unknowns: Int32Array;
  private readonly slopes: Float64Array;
  /** By product of slopes: its cell of the precision, and its sd. */
  private readonly cells: Int32Array;
  private readonly cellSds: Int32Array;
  private readonly products: Float64Array;

  constructor(rows: readonly Row[], factor: SparseCholesky) {
    const distinct = new Map(rows.map(({ group }) => [group.terms[1].key, group.terms[1]]));
    const places = new Map([...distinct.keys()].map((key, place) => [key, place]));
    this.program = new Program([...rows.map(({ group }) => group.terms[0]), ...distinct.values()]);
    this.precisions = new Float64Array(distinct.size);
    this.members = Int32Array.from(rows, ({ group, from }) => group.members[from]);
    this.sds = Int32Array.from(rows, ({ group }) => places.get(group.terms[1].key) as number);
    this.unknowns = Int32Array.from(rows.flatMap(({ unknowns }) => unknowns));
    this.slopes = Float64Array.from(
      rows.flatMap(({ slopes, group }) => slopes.map(({ number }) => group.copies * number)),
    );
    this.ends = new Int32Array(rows.length);
    const products = new Map<number, number>();
    for (const [r, { unknowns, slopes, group }] of rows.entries()) {
      this.ends[r] = (this.ends[r - 1] ?? 0) + unknowns.length;
      for (let e = 0; e < unknowns.length; e++) {
        for (let f = 0; f <= e; f++) {
          const key = factor.cell(unknowns[e], unknowns[f]) * distinct.size + this.sds[r];
          products.set(key, (products.get(key) ?? 0) + group.copies * slopes[e].number * slopes[f].number);
        }
      }
    }
    this.cells = Int32Array.from(products.keys(), (key) => Math.floor(key / distinct.size));
    this.cellSds = Int32Array.from(products.keys(), (key) => key % distinct.size);
    this.products = Float64Array.from(products.values());
  }

  addTo(x: Float64Array, entries: Float64Array, linear: Float64Array): void {
    const { precisions, members, sds, ends, unknowns, slopes, cells, cellSds, products } = this;
    const { values, outputs } = this.program;
    this.program.load(x);
    for (let s = 0; s < precisions.length; s++) {
      const sd = values[outputs[members.length + s]];
      precisions[s] = 1 / (sd * sd);
    }
    for (let p = 0; p < cells.length; p++) entries[cells[p]] += precisions[cellSds[p]] * products[p];
    for (let r = 0, e = 0; r < members.length; r++) {
      const pull = precisions[sds[r]] * (x[members[r]] - values[outputs[r]]);
      for (const end = ends[r]; e < end; e++) linear[unknowns[e]] += pull * slopes[e];
    }
  }
}
