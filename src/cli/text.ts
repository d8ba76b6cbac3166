/** Text from a user's files, with the characters that would steer a terminal made visible. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export const SCREEN_WIDTH = 100;

/** An item of a list, broken between words so that it fits the screen. */
export function listItem(text: string): string {
  const lines = ["  -"];
  for (const word of printable(text).split(" ")) {
    if (lines[lines.length - 1].length + 1 + word.length > SCREEN_WIDTH) lines.push("   ");
    lines[lines.length - 1] += ` ${word}`;
  }
  return lines.join("\n");
}

/** Prints warnings, on standard error. */
export function warn(warnings: Iterable<string>): void {
  for (const warning of warnings) console.error(`warning: ${printable(warning)}`);
}

/** A number to three significant digits, or to the unit if it is larger. */
export function brief(value: number): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return value.toExponential(2);
  return size >= 100 ? value.toFixed(0) : value.toPrecision(3);
}

/** Rows of cells as aligned, indented lines. The first `left` columns align left, the others right. */
export function columns(rows: readonly (readonly string[])[], left = 1): string {
  const cells = rows.map((row) => row.map(printable));
  const width = (j: number): number => Math.max(...cells.map((row) => row[j]?.length ?? 0));
  const line = (row: string[]): string =>
    row.map((cell, j) => (j < left ? cell.padEnd(width(j)) : cell.padStart(width(j)))).join("   ");
  return cells.map((row) => `  ${line(row)}`.trimEnd()).join("\n");
}
