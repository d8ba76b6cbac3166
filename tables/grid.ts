import { type Cell, written } from "./cells.ts";
import { withoutApostrophe } from "./csv.ts";

/** Delimited text with the place of every cell. A cell is decoded only when its column is asked for. */
export interface Grid {
  /** UTF-8. */
  readonly bytes: Uint8Array;
  /** For each row, `width + 1` offsets: cell j runs from offset j to just before offset j + 1. */
  readonly bounds: Uint32Array;
  readonly width: number;
}

export interface GridColumn {
  readonly grid: Grid;
  readonly index: number;
}

export type Column = ArrayLike<Cell> | GridColumn;

export const QUOTE = 34;
export const SPACE = 32;
const [PLUS, MINUS, ZERO, LOWER_E] = [43, 45, 48, 101];
const POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));
const utf8 = new TextDecoder();

export function lengthOf(column: Column): number {
  return "grid" in column ? column.grid.bounds.length / (column.grid.width + 1) : column.length;
}

/** The columns of one table, cut short. They go on sharing one grid. */
export function firstRows(columns: readonly Column[], rows: number): Column[] {
  let grid: Grid | undefined;
  return columns.map((column) => {
    if (!("grid" in column)) return Array.from(column).slice(0, rows);
    grid ??= { ...column.grid, bounds: column.grid.bounds.subarray(0, rows * (column.grid.width + 1)) };
    return { ...column, grid };
  });
}

/** The cell between two offsets, without its quotation marks, the spaces around it and the apostrophe before a formula. */
export function decodeCell(bytes: Uint8Array, from: number, to: number): string {
  let text = "";
  let at = from;
  // For a few ASCII characters, a call of the decoder costs more than this loop.
  if (to - from < 13) while (at < to && bytes[at] < 128) text += String.fromCharCode(bytes[at++]);
  text = (at < to ? utf8.decode(bytes.subarray(from, to)) : text).trim();
  if (text.length < 2 || text.charCodeAt(0) !== QUOTE || !text.endsWith('"')) return withoutApostrophe(text);
  return withoutApostrophe(text.slice(1, -1).replaceAll('""', '"').replace(/\r\n?/g, "\n")).trim();
}

export function textAt(column: Column, row: number): string {
  if (!("grid" in column)) return written(column[row]);
  const { bytes, bounds, width } = column.grid;
  const cell = row * (width + 1) + column.index;
  return decodeCell(bytes, bounds[cell], bounds[cell + 1] - 1);
}

/** a·b − fl(a·b), exactly (Dekker 1971). */
function productError(a: number, b: number): number {
  const bigA = 134217729 * a;
  const bigB = 134217729 * b;
  const highA = bigA - (bigA - a);
  const highB = bigB - (bigB - b);
  return highA * highB - a * b + highA * (b - highB) + (a - highA) * highB + (a - highA) * (b - highB);
}

/** (head·shift + tail) / divisor, rounded once; NaN when that lies too near a tie to be sure of. */
function longQuotient(head: number, shift: number, tail: number, divisor: number): number {
  const high = head * shift;
  const rough = high / divisor;
  const left = high - rough * divisor - productError(rough, divisor) + (productError(head, shift) + tail);
  const below = rough + (left / divisor) * (1 - 1e-9);
  return below === rough + (left / divisor) * (1 + 1e-9) ? below : Number.NaN;
}

/**
 * The double nearest to the decimal number in a cell, made without a string. NaN for anything else, and for
 * the rare number that needs more than 19 digits or a power of ten beyond 22.
 */
function scanNumber(bytes: Uint8Array, from: number, to: number, mark: number): number {
  let at = from;
  let end = to;
  while (at < end && bytes[at] === SPACE) at++;
  while (at < end && bytes[end - 1] === SPACE) end--;
  if (bytes[at] === QUOTE && bytes[end - 1] === QUOTE) {
    at++;
    end--;
  }
  const negative = bytes[at] === MINUS;
  if (negative || bytes[at] === PLUS) at++;
  const first = at;
  let head = 0;
  let tail = 0;
  let tailDigits = 0;
  let point = -1;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) {
      if (head < 1e14) head = 10 * head + digit;
      else {
        tail = 10 * tail + digit;
        tailDigits++;
      }
    } else if (bytes[at] === mark && point < 0) point = at;
    else break;
  }
  if (at - first <= (point < 0 ? 0 : 1) || tailDigits > 4) return Number.NaN;
  let power = point < 0 ? 0 : point + 1 - at;
  if (at < end) {
    if ((bytes[at++] | 32) !== LOWER_E) return Number.NaN;
    const down = bytes[at] === MINUS;
    if (down || bytes[at] === PLUS) at++;
    if (at >= end) return Number.NaN;
    let exponent = 0;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit < 0 || digit > 9) return Number.NaN;
      exponent = 10 * exponent + digit;
    }
    power += down ? -exponent : exponent;
  }
  if (power < -22 || power > (tailDigits > 0 ? 0 : 22)) return Number.NaN;
  let size: number;
  if (tailDigits > 0) size = longQuotient(head, POWERS[tailDigits], tail, POWERS[-power]);
  else size = power < 0 ? head / POWERS[-power] : head * POWERS[power];
  return negative ? -size : size;
}

/** The cells that are plainly finite numbers, with `mark` as the decimal mark. The others are NaN. */
export function plainNumbers(column: Column, mark: string): Float64Array {
  const values = numbersFor(lengthOf(column));
  if (!("grid" in column)) {
    for (let row = 0; row < values.length; row++) {
      const cell = column[row];
      values[row] = typeof cell === "number" && Number.isFinite(cell) ? cell : Number.NaN;
    }
    return values;
  }
  const { bytes, bounds, width } = column.grid;
  const code = mark.charCodeAt(0);
  for (let row = 0, cell = column.index; row < values.length; row++, cell += width + 1) {
    values[row] = scanNumber(bytes, bounds[cell], bounds[cell + 1] - 1, code);
  }
  return values;
}

/** A 32-bit FNV-1a hash of the cells, to tell which columns of a file have changed. */
export function fingerprint(column: Column): number {
  let hash = 0x811c9dc5 | 0;
  for (let row = 0, rows = lengthOf(column); row < rows; row++) {
    if ("grid" in column) {
      const { bytes, bounds, width } = column.grid;
      const cell = row * (width + 1) + column.index;
      for (let at = bounds[cell]; at < bounds[cell + 1] - 1; at++)
        hash = Math.imul(hash ^ bytes[at], 0x1000193);
    } else {
      const text = written(column[row]);
      for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x1000193);
    }
    hash = Math.imul(hash, 0x1000193);
  }
  return hash >>> 0;
}

const FEWEST_SHARED = 100_000;

/** Room for a column of numbers. A long one is in shared memory from the start, so that threads need no copy. */
function numbersFor(rows: number): Float64Array {
  const shared = rows >= FEWEST_SHARED && typeof SharedArrayBuffer !== "undefined";
  return new Float64Array(shared ? new SharedArrayBuffer(8 * rows) : new ArrayBuffer(8 * rows));
}
