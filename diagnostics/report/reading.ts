// What was read from the data, in words: briefly for the terminal, and in full for the report.
import { listOf, plural, quote } from "../../core/errors.ts";
import type { ColumnRead, Reading } from "../../tables/account.ts";
import { html, note, table } from "./html.ts";
import type { Section } from "./page.ts";

const MOST_IN_REPORT = 200;

function extent({ rows, units, sheet, wide }: Reading): string {
  const times =
    wide &&
    `, made long at the times ${wide.times.length > 8 ? `${wide.times[0]} to ${wide.times.at(-1)}` : wide.times.join(", ")}`;
  return `${plural(rows, "row")}${units ? ` of ${plural(units, "unit")}` : ""}${sheet ? ` from the sheet ${quote(sheet)}` : ""}${times ?? ""}`;
}

/** What a reader could not tell from the spec. */
function choice({ name, as, unit, levels, reference, event }: ColumnRead): string | undefined {
  if (event) return `the event of ${name} is ${listOf(event, 3)}`;
  if (reference !== undefined) return `${name} is compared with ${quote(reference)}`;
  if (unit) return `${name} is in ${unit}`;
  if (as === "dates") return `${name} is in days since 1970`;
  return levels?.some((level) => Number.isNaN(Number(level)))
    ? `${name} runs ${listOf(levels, 4)}`
    : undefined;
}

/** One or two lines of about `width` characters. Events come first, since they decide the sign of every coefficient. */
export function readingInBrief(reading: Reading, width: number): string[] {
  const choices = reading.columns
    .toSorted((a, b) => Number(!a.event) - Number(!b.event))
    .flatMap((column) => choice(column) ?? []);
  const first = `Read ${extent(reading)}`;
  const whole = `${[first, ...choices].join("; ")}.`;
  if (whole.length <= width || choices.length === 0) return [whole];
  const line = (count: number): string =>
    `${choices.slice(0, count).join("; ")}${count < choices.length ? "; more in the report" : ""}.`;
  let count = 1;
  while (count < choices.length && line(count + 1).length <= width) count++;
  return [`${first};`, line(count)];
}

function details({ as, unit, levels, reference, event, limits }: ColumnRead): string {
  return [
    levels && listOf(levels),
    event && `the event is ${listOf(event)}`,
    reference !== undefined && `the reference is ${quote(reference)}`,
    unit && `in ${unit}`,
    as === "dates" && "in days since 1970-01-01",
    as === "yes/no" && "yes is 1, and no is 0",
    limits && `${plural(limits, "cell")} censored`,
  ]
    .filter(Boolean)
    .join("; ");
}

export function readingSection(reading: Reading): Section {
  const { columns, wide } = reading;
  const measures = (wide?.measures ?? []).slice(0, MOST_IN_REPORT).map(({ name, columns: own, leftOut }) => {
    const left = leftOut.length > 0 ? ` Left out: ${listOf(leftOut)}.` : "";
    return note(`${quote(name)} comes from ${listOf(own.filter((column) => column !== null))}.${left}`);
  });
  const rows = columns
    .slice(0, MOST_IN_REPORT)
    .map((column) => [column.name, column.as, details(column), String(column.missing)]);
  return {
    title: "What was read",
    link: "Data",
    content: [
      html`<p>${extent(reading)}.</p>`,
      measures,
      rows.length > 0 && table(["Column", "Taken as", "Levels and units", "Missing"], rows, 3),
      columns.length > rows.length && note('The other columns are under "reading" in result.json.'),
    ],
  };
}
