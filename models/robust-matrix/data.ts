import { range } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import type { Heap } from "../../core/simd/heap.ts";
import { MatrixStack, type Side } from "../../priors/covariance/separable.ts";
import { type Matrices, type MatrixLabels, readMatrices } from "../../tables/matrices.ts";
import { requireCompleteMatrices, requireVaryingMatrices, sideNouns } from "../../tables/matrix-checks.ts";
import type { Table } from "../../tables/table.ts";
import { type Options, tailsOf } from "./options.ts";
import { type RoughScales, roughScales, SeparableFit, type Sides } from "./separable-fit.ts";
import { FullSide } from "./sides.ts";
import { NormalTails, StudentTails, type Tails } from "./tails.ts";
import { WishartTails } from "./wishart-tails.ts";

/** The matrices of a fit, checked. */
export interface Sample extends Matrices {
  /** Such as `row "AP"`, for messages. */
  readonly names: Readonly<Record<Side, readonly string[]>>;
  /** The units by their ids, an order that the lines of the file do not change. */
  readonly order: readonly number[];
  readonly rough: RoughScales;
}

export function readComplete(
  options: Options,
  table: Table,
  known?: MatrixLabels,
): Matrices & Pick<Sample, "names"> {
  const matrices = readMatrices(options, table, known);
  requireCompleteMatrices(options, matrices, options.type);
  const nouns = sideNouns(options);
  const named = (side: Side): string[] =>
    matrices.labels[side].map((label) => `${nouns[side]} ${quote(label)}`);
  return { ...matrices, names: { rows: named("rows"), columns: named("columns") } };
}

/** `fewest` says how many units matrices of a shape need. */
export function readSample(
  options: Options,
  table: Table,
  fewest: (rows: number, columns: number) => number,
): Sample {
  const matrices = readComplete(options, table);
  const { units, labels, cells } = matrices;
  const [rows, columns] = [labels.rows.length, labels.columns.length];
  if (units.length < fewest(rows, columns)) {
    throw new InputError(
      `There are too few units: ${units.length}, and the model ${quote(options.type)} needs at least ` +
        `${fewest(rows, columns)} matrices of ${rows} × ${columns}. Add units, or leave out rows or columns of the longer side.`,
    );
  }
  requireVaryingMatrices(options, matrices);
  const order = range(units.length).sort((a, b) => (units[a] < units[b] ? -1 : 1));
  return { ...matrices, order, rough: roughScales(cells, columns, order) };
}

/** A fit to these cells, with unrestricted covariances unless `sides` are given. */
export function fitOf(
  heap: Heap,
  { cells, names }: Pick<Sample, "cells" | "names">,
  sides: Sides = { rows: new FullSide(names.rows), columns: new FullSide(names.columns) },
): SeparableFit {
  return new SeparableFit(new MatrixStack(heap, cells, names.rows.length, names.columns.length), sides);
}

export function tailsFor(options: Options, fit: SeparableFit): Tails {
  return new { normal: NormalTails, t: StudentTails, "wishart-t": WishartTails }[tailsOf(options)](fit);
}
