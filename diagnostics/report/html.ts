import { whole } from "./format.ts";

/** Markup that is safe to put in a page. Anything else that `html` is given is text, and is escaped. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(markupOf).join("");
  if (content === false || content === null || content === undefined) return "";
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template of markup. Lists are joined; false, null and undefined leave nothing. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(parts.reduce((markup, part, i) => markup + markupOf(values[i - 1]) + part));
}

export const MOST_ROWS_UNSCROLLED = 24;

/** A heading may wrap, but not before its arrow. */
const heading = (cell: Content): Content =>
  typeof cell === "string" ? cell.replace(/ (?=[↑↓]$)/, "\u00a0") : cell;

/** The first `left` columns align left, the others right. A long table scrolls under its header. */
export function table(header: readonly Content[], rows: readonly (readonly Content[])[], left = 1): Html {
  const side = (j: number): Content => j < left && html` class="left"`;
  const lines = rows.map((row) => html`<tr>${row.map((cell, j) => html`<td${side(j)}>${cell}`)}\n`);
  const long = rows.length > MOST_ROWS_UNSCROLLED && " long";
  return html`<div class="table${long}" tabindex="0"><table>
<thead><tr>${header.map((cell, j) => html`<th${side(j)}>${heading(cell)}`)}</thead>
<tbody>${lines}</tbody></table></div><p class="more sideways">Scroll the table sideways to see every column.</p>${long && html`<p class="more">${whole(rows.length)} rows. Scroll the table to see them all.</p>`}`;
}

/** How to read what follows. */
export function note(text: Content): Content {
  return text && html`<p class="note">${text}</p>`;
}

/** Content that the reader can fold and unfold. */
export function folded(label: string, content: Content, open = false): Html {
  return html`<details${open && " open"}><summary>${label}</summary>${content}</details>`;
}

/** Figures side by side, at most `most` in a row, and fewer where the page is narrow. */
export function grid(figures: readonly Content[], most = 3): Html {
  const rows = Math.ceil(figures.length / most);
  return html`<div class="grid of-${Math.ceil(figures.length / rows) || 1}">${figures}</div>`;
}

/** A label after a dot of its color. */
export function swatch(color: string, label: Content): Html {
  return html`<span class="swatch"><i style="background:${color}"></i>${label}</span>`;
}

export function legend(labels: readonly string[], colors: readonly string[]): Content {
  return (
    labels.length > 1 && html`<p class="legend">${labels.map((label, k) => swatch(colors[k], label))}</p>`
  );
}
