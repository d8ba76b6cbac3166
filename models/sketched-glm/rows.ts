import { argmax, evenlySpaced, mean, range } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { type Design, requireFilled } from "../../tables/formula/design.ts";
import { evaluate, parseExpression, SUMMARY_FUNCTIONS } from "../../tables/formula/expression.ts";
import { callsIn, columnsOfVariable } from "../../tables/formula/summaries.ts";
import { parseSyntax, print } from "../../tables/formula/syntax.ts";
import { parseFormula } from "../../tables/formula/terms.ts";
import { toTable } from "../../tables/input.ts";
import { isStreamed, type Scratch, streamOf } from "../../tables/stream.ts";
import type { Cell, Table } from "../../tables/table.ts";
import {
  hasIntercept,
  learnPredictors,
  predictorColumns,
  responseOf,
} from "../shared/reading/regression-data.ts";
import type { GlmResponse } from "./response.ts";

export interface Formulas {
  readonly response: string;
  readonly predictors: string;
  readonly offset?: string;
}

/** Tells how far a stage has come, from 0 to 1, and gives others a turn. It throws if the fit is to stop. */
export type Pause = (stage: string, done: number) => Promise<void>;

const CHUNK_NUMBERS = 1 << 20;
/** Knots and polynomials are learned from this many rows of each block, and its extremes. */
const PILOT_ROWS = 50;
const MOST_LEVELS_KEPT = 2000;

export function offsetOf({ offset }: Formulas, table: Table): Float64Array {
  if (offset === undefined) return new Float64Array(table.rows);
  const values = evaluate(parseExpression(offset, table), table);
  requireFilled(table.has(offset) ? `\`${offset}\`` : offset, table, range(table.rows), values);
  return values;
}

/** Learns the design. Levels and knots need a pass of their own over a stream, which keeps the rows that decide them. */
export async function learnDesign(predictors: string, data: Table, pause: Pause): Promise<Design> {
  if (!isStreamed(data)) return learnPredictors(predictors, data);
  const nodes = [...new Set(parseFormula(predictors).terms.flat())].map(parseSyntax);
  const summary = nodes.flatMap(callsIn).find(({ name }) => SUMMARY_FUNCTIONS.includes(name));
  if (summary)
    throw new InputError(
      `In model.predictors: ${print(summary)} needs all the rows at once, and this file is read in blocks. Write the numbers out, as in I((x - 50) / 10).`,
    );
  const kept = new Map<string, Cell[]>();
  let levels: Map<string, Set<Cell>> | undefined;
  for await (const { table, done } of streamOf(data).blocks()) {
    const readBy = (calls: readonly string[]): string[] =>
      nodes.flatMap((node) =>
        node.kind === "call" && calls.includes(node.name) ? columnsOfVariable(node, table) : [],
      );
    for (const name of nodes.flatMap((node) => columnsOfVariable(node, table)))
      if (!kept.has(name)) kept.set(name, []);
    const factors = [...kept.keys()].filter(
      (name) => !table.isNumeric(name) || readBy(["factor", "as.factor", "relevel"]).includes(name),
    );
    if (!levels && factors.length + readBy(["bs", "ns", "poly"]).length === 0)
      return learnPredictors(predictors, table);
    const logicals = [...kept.keys()].filter((name) => table.kind(name) === "logical");
    levels ??= new Map([...factors, ...logicals].map((name) => [name, new Set()]));
    const rows = new Set(evenlySpaced(table.rows, PILOT_ROWS));
    const columns = [...kept.keys()].map((name) => {
      const seen = levels?.get(name);
      if (!seen) {
        const values = table.numbers(name);
        rows.add(argmax(values)).add(argmax(values.map((value) => -value)));
        return values;
      }
      const cells = table.text(name);
      cells.forEach((cell, row) => {
        if (seen.size < MOST_LEVELS_KEPT && seen.size < seen.add(cell).size) rows.add(row);
      });
      return cells;
    });
    for (const [j, cells] of [...kept.values()].entries())
      for (const row of rows) cells.push(columns[j][row]);
    await pause("surveying", done);
  }
  return learnPredictors(predictors, toTable(Object.fromEntries(kept)));
}

/**
 * The rows of a regression as numbers: predictors, offset, response. They are stored in chunks, each in random order,
 * so that equal slices of all the chunks make a random sample, which costs one read for each chunk and not for each row.
 */
export class StoredRows {
  count = 0;
  /** Predictors, and numbers in a row. */
  readonly size: number;
  readonly width: number;
  /** What was taken from each predictor, if an intercept can take it up. */
  readonly origin: Float64Array;
  /** Each chunk's rows, and a random phase for rounding its slices. */
  private readonly chunks: { readonly rows: number; readonly phase: number }[] = [];
  private buffer: Float64Array;
  private filled = 0;

  constructor(
    private readonly design: Design,
    private readonly scratch: Scratch,
    private readonly random: Random,
  ) {
    this.size = design.columns.length;
    this.width = this.size + 2;
    this.origin = new Float64Array(this.size);
    this.buffer = new Float64Array(Math.ceil(CHUNK_NUMBERS / this.width) * this.width);
  }

  add(formulas: Formulas, law: GlmResponse, table: Table): void {
    const { size, width, origin, buffer, random } = this;
    const predictors = predictorColumns(this.design, table);
    const [offset, response] = [offsetOf(formulas, table), responseOf(formulas.response, table)];
    const bad = response.findIndex((y) => !law.allows(y));
    if (bad >= 0)
      throw new InputError(
        `In ${table.place(bad)}: the response ${quote(formulas.response)} is ${response[bad]}, but must be ${law.allowed}. Correct it, or choose another family.`,
      );
    for (let j = 1; j < size && this.count === 0 && hasIntercept(this.design); j++)
      origin[j] = mean(predictors[j]);
    for (let i = 0; i < table.rows; i++) {
      // Fisher and Yates' shuffle, a row at a time.
      const at = width * random.integer(this.filled + 1);
      const end = width * this.filled++;
      for (let j = 0; j < width; j++) buffer[end + j] = buffer[at + j];
      for (let j = 0; j < size; j++) buffer[at + j] = predictors[j][i] - origin[j];
      buffer[at + size] = offset[i];
      buffer[at + size + 1] = response[i];
      if (end + width === buffer.length) this.flush();
    }
    this.count += table.rows;
  }

  /** Call after the last `add`. */
  flush(): void {
    if (this.filled === 0) return;
    this.scratch.append(this.buffer.subarray(0, this.filled * this.width));
    this.chunks.push({ rows: this.filled, phase: this.random.uniform() });
    this.filled = 0;
  }

  /** One of `parts` samples, which together hold every row once. Valid until the next call. */
  sample(part: number, parts: number): Float64Array {
    const { width } = this;
    const most = width * (Math.ceil(this.count / parts) + this.chunks.length);
    if (this.buffer.length < most) this.buffer = new Float64Array(most);
    let length = 0;
    this.chunks.forEach(({ rows, phase }, chunk) => {
      const edge = (index: number): number =>
        index < parts ? Math.floor((index * rows) / parts + phase) : rows;
      const taken = width * (edge(part + 1) - edge(part));
      if (taken > 0)
        this.scratch.read(chunk, width * edge(part), this.buffer.subarray(length, length + taken));
      length += taken;
    });
    return this.buffer.subarray(0, length);
  }
}
