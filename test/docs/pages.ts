import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export const MANUAL = [
  "README.md",
  ...readdirSync("docs", { recursive: true, encoding: "utf8" }).flatMap((name) =>
    name.endsWith(".md") ? [join("docs", name)] : [],
  ),
];
export const EXAMPLE_PAGES = readdirSync("examples")
  .map((name) => join("examples", name, "README.md"))
  .filter(existsSync);

export const read = (page: string) => readFileSync(page, "utf8");

const FENCED = /^( *)(`{3,}|~{3,})(.*)\n([\s\S]*?)^ *\2$/gm;
const INDENTED_COMMANDS = /(?:^ {4}(?:npx )?latentmix .*\n)+/gm;

/** A page without its fenced blocks. */
export const proseOf = (page: string) => read(page).replace(FENCED, "");

/** Every fenced block, and commands that are only indented, with the text `before` and `after` each. */
export function snippetsOf(page: string) {
  const whole = read(page);
  const either = new RegExp(`${FENCED.source}|${INDENTED_COMMANDS.source}`, "gm");
  return Array.from(
    whole.matchAll(either),
    ({ 0: all, 1: indent = "    ", 3: tag = "sh", 4: body, index }) => ({
      place: `${page}:${whole.slice(0, index).split("\n").length}`,
      language: tag.trim(),
      text: (body ?? all).replace(new RegExp(`^${indent}`, "gm"), ""),
      before: whole.slice(0, index),
      after: whole.slice(index + all.length),
    }),
  );
}

/** The text under a heading of the second level. */
export const sectionOf = (page: string, heading: string) =>
  read(page).split(`\n## ${heading}\n`)[1].split("\n## ")[0];

/** The rows of the tables in a text, each as heading → cell. */
export function rowsOf(text: string) {
  return (text.match(/(?:^\|.*\n)+/gm) ?? []).flatMap((table) => {
    const cellsOf = (line) =>
      line
        .split(/(?<!\\)\|/)
        .slice(1, -1)
        .map((cell) => cell.trim());
    const [headings, , ...rows] = table.trim().split("\n").map(cellsOf);
    return rows.map((cells) => Object.fromEntries(headings.map((heading, j) => [heading, cells[j]])));
  });
}

/** What a text has between backticks. */
export const codeIn = (text: string) => Array.from(text.matchAll(/`([^`]+)`/g), ([, code]) => code);
