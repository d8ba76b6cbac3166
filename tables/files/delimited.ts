import { range } from "../../core/arrays.ts";
import { InputError, plural } from "../../core/errors.ts";
import { PLAIN_NUMBER } from "../cells.ts";
import { decodeCell, QUOTE, SPACE } from "../grid.ts";
import type { ReadOptions } from "../reading.ts";
import type { Source, Table } from "../table.ts";
import { MOST_NOTES } from "./footer.ts";
import { type Entry, findHeader, MOST_COLUMNS, SAMPLED_ROWS, tableUnder } from "./header.ts";

const [LF, CR, HASH, BACKTICK] = [10, 13, 35, 96];
/** In order of preference. */
const DELIMITERS = ["\t", ";", ",", "|"];

/** Finds the cells of one record after another. It makes no strings, which is most of the cost of parsing CSV. */
class Scanner {
  /** Where each cell of the record starts, and one past the end of the last. */
  starts = new Uint32Array(64);
  width = 0;
  /** The line on which the record starts. */
  line = 0;
  /** The line of a quotation mark that is not closed, which ends the scan. */
  unclosed = 0;
  private at = 0;
  private nextLine = 1;
  private readonly code: number;

  constructor(
    private readonly bytes: Uint8Array,
    readonly delimiter: string,
  ) {
    this.code = delimiter.charCodeAt(0);
  }

  /** Moves to the next record that is not empty. */
  next(): boolean {
    while (this.at < this.bytes.length) {
      this.scan();
      if (this.unclosed > 0) return false;
      if (!this.isEmptyFrom(0)) return true;
    }
    return false;
  }

  cell(j: number): string {
    return decodeCell(this.bytes, this.starts[j], this.starts[j + 1] - 1);
  }

  isEmptyFrom(first: number): boolean {
    const byte = this.bytes[this.starts[first]];
    if (this.starts[first + 1] > this.starts[first] + 1 && byte > QUOTE && byte < 128) return false;
    for (let j = first; j < this.width; j++) if (this.cell(j) !== "") return false;
    return true;
  }

  /** Whether the record starts as a comment or a Markdown fence does. */
  isRemark(): boolean {
    const [first, second] = this.bytes.subarray(this.starts[0], this.starts[0] + 2);
    return (first === HASH && !(second > SPACE)) || (first === BACKTICK && second === BACKTICK);
  }

  startsQuoted(): boolean {
    return this.bytes[this.starts[0]] === QUOTE;
  }

  private scan(): void {
    const { bytes, code } = this;
    const end = bytes.length;
    let { at } = this;
    let width = 0;
    let byte = code;
    this.line = this.nextLine++;
    while (byte === code) {
      if (width + 2 > this.starts.length) this.grow();
      this.starts[Math.min(width++, MOST_COLUMNS + 1)] = at;
      while (at < end && bytes[at] === SPACE && code !== SPACE) at++;
      if (at < end && bytes[at] === QUOTE) at = this.pastQuoted(at);
      for (; at < end; at++) {
        byte = bytes[at];
        if (byte === code || byte === LF || byte === CR) break;
      }
      if (at++ >= end) byte = LF;
    }
    this.width = Math.min(width, MOST_COLUMNS + 1);
    this.starts[this.width] = at;
    this.at = byte === CR && bytes[at] === LF ? at + 1 : at;
  }

  private grow(): void {
    if (this.starts.length <= MOST_COLUMNS + 2) this.starts = doubled(this.starts);
  }

  private pastQuoted(opening: number): number {
    const { bytes, code } = this;
    const line = this.nextLine - 1;
    for (let at = opening + 1; at < bytes.length; at++) {
      if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) this.nextLine++;
      if (bytes[at] !== QUOTE || bytes[++at] === QUOTE) continue;
      while (bytes[at] === SPACE && code !== SPACE) at++;
      const closed = at >= bytes.length || bytes[at] === code || bytes[at] === LF || bytes[at] === CR;
      // A stray mark must not swallow the lines up to the next one.
      if (closed || line === this.nextLine - 1) return at;
      break;
    }
    this.unclosed = line;
    return bytes.length;
  }
}

interface Sample {
  readonly delimiter: string;
  readonly entries: readonly (Entry & { readonly quoted: boolean })[];
  /** The commonest number of cells, and how many rows have it. */
  readonly width: number;
  readonly agreeing: number;
}

function sampleWith(bytes: Uint8Array, delimiter: string, first: number, last: number): Sample {
  const scanner = new Scanner(bytes, delimiter);
  const all: (Sample["entries"][number] & { readonly remark: boolean })[] = [];
  const counts = new Map<number, number>();
  for (let cells = 0, rows = 0; rows < SAMPLED_ROWS && cells < 4 * MOST_COLUMNS && scanner.next(); ) {
    const { line, width } = scanner;
    if (line < first || line > last) continue;
    const remark = scanner.isRemark();
    all.push({
      line,
      cells: range(width).map((j) => scanner.cell(j)),
      quoted: scanner.startsQuoted(),
      remark,
    });
    cells += width;
    if (remark) continue;
    counts.set(width, (counts.get(width) ?? 0) + 1);
    rows++;
  }
  const [width, agreeing] = [...counts].reduce((best, next) => (next[1] >= best[1] ? next : best), [1, 0]);
  // A remark counts only if it is as wide as the data, and comes just before them: NumPy writes its header so.
  const isHeader = (i: number): boolean =>
    all[i].cells.length === width && all[i + 1]?.remark === false && PLAIN_NUMBER.test(all[i + 1].cells[0]);
  const entries = all.filter(
    ({ remark, line }, i) => !remark || isHeader(i) || (first > 2 && line === first),
  );
  return { delimiter, entries, width, agreeing };
}

/** Tries each delimiter on the first rows, and takes the one that cuts most of them into equally many cells. */
function bestSample(bytes: Uint8Array, { delimiter, headerLine, lastLine = Infinity }: ReadOptions): Sample {
  const declared = /^"?sep=([,;\t|])"?[\r\n]/.exec(String.fromCharCode(...bytes.subarray(0, 8)))?.[1];
  const sample = (tried: string): Sample =>
    sampleWith(bytes, tried, headerLine ?? (declared ? 2 : 1), lastLine);
  const given = delimiter ?? declared;
  if (given) return sample(given);
  const samples = DELIMITERS.map(sample);
  const split = samples.filter(({ width }) => width > 1);
  if (split.length === 0) {
    const spaced = sample(" ");
    const regular = spaced.width > 1 && spaced.agreeing >= spaced.entries.length - 1;
    return regular && spaced.entries[0].cells.length > 1 ? spaced : samples[2];
  }
  const best = split.reduce((a, b) => (b.agreeing > a.agreeing ? b : a));
  const [header, ...rows] = best.entries;
  const decimalCommas = rows.every(({ cells, quoted }) => !quoted && /^[+-]?\d+(,\d+)?$/.test(cells.join()));
  return best.delimiter === "," && header.cells.length === 1 && decimalCommas ? samples[1] : best;
}

/** Whether each row has one cell more than the header because it starts with its name, as R writes tables. */
function hasRowNames({ delimiter, entries }: Sample, header: Entry): boolean {
  const rows = entries.filter(({ line }) => line > header.line);
  const named = header.cells.length;
  if (!rows.every(({ cells }) => cells.length === named + 1) || !rows.some(({ cells }) => cells[named]))
    return false;
  if (new Set(rows.map(({ cells }) => cells[0])).size < rows.length) return false;
  // A decimal comma outside quotation marks would make one cell more, too.
  return (
    delimiter !== "," || rows.some(({ cells, quoted }) => quoted || cells.some((cell) => /\d\.\d/.test(cell)))
  );
}

function doubled(values: Uint32Array): Uint32Array<ArrayBuffer> {
  const larger = new Uint32Array(2 * values.length);
  larger.set(values);
  return larger;
}

function raggedRow(file: string, { line, width, delimiter }: Scanner, expected: number): InputError {
  const fix =
    width > expected
      ? `Put quotation marks around a cell that holds ${delimiter === "," ? "a comma, such as a decimal comma" : "the delimiter"}`
      : "Keep the empty cells of a row; if a note follows the data, remove it or set read.lastLine";
  return new InputError(
    `In ${file}, line ${line}: there ${width === 1 ? "is" : "are"} ${plural(width, "cell")}, but the header has ${expected}. ${fix}.`,
  );
}

/** Reads CSV, TSV and the like from UTF-8. */
export function parseDelimited(bytes: Uint8Array, source: Source, read: ReadOptions = {}): Table {
  const { file } = source;
  const sample = bestSample(bytes, read);
  const scanner = new Scanner(bytes, sample.delimiter);
  const refuseUnclosed = (): void => {
    if (scanner.unclosed === 0) return;
    throw new InputError(`In ${file}, line ${scanner.unclosed}: a quotation mark is not closed. Close it.`);
  };
  if (sample.entries.length === 0 && !scanner.next()) refuseUnclosed();
  const header = findHeader(sample.entries, file, read);
  const { line, cells } = header;
  if (cells.length > MOST_COLUMNS) {
    throw new InputError(
      `${file} has more than ${plural(MOST_COLUMNS, "column")}, which is the limit. Remove some.`,
    );
  }
  const names = hasRowNames(sample, header) ? ["", ...cells] : [...cells];
  const width = names.length;
  const fewest = names.findLastIndex(Boolean) + 1;

  let lines = new Uint32Array(16);
  let bounds = new Uint32Array(16 * (width + 1));
  let rows = 0;
  const last = read.lastLine ?? Infinity;
  /** The first row with too few cells, which is a mistake unless the notes have begun by then. */
  let short: { readonly row: number; readonly error: InputError } | undefined;
  while (scanner.next() && scanner.line <= last) {
    if (scanner.line <= line) continue;
    const { starts, width: found } = scanner;
    if (found < fewest || (found > width && !scanner.isEmptyFrom(width)) || found === 1) {
      if (scanner.isRemark()) continue;
      if (found > width) throw short?.error ?? raggedRow(file, scanner, width);
      if (found < fewest) short ??= { row: rows, error: raggedRow(file, scanner, width) };
    }
    if (short && rows - short.row >= MOST_NOTES) throw short.error;
    if (rows === lines.length) [lines, bounds] = [doubled(lines), doubled(bounds)];
    for (let j = 0, at = rows * (width + 1); j <= width; j++) bounds[at + j] = starts[Math.min(j, found)];
    lines[rows++] = scanner.line;
  }
  if (scanner.line <= last) refuseUnclosed();
  const grid = { bytes, bounds: bounds.subarray(0, rows * (width + 1)), width };
  const columns = range(width).map((index) => ({ grid, index }));
  const table = tableUnder(
    { line, cells: names },
    columns,
    { ...source, lines: lines.subarray(0, rows), delimiter: sample.delimiter },
    read,
  );
  if (short && short.row < table.rows) throw short.error;
  return table;
}
