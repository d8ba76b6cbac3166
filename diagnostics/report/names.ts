import { type Content, html } from "./html.ts";

/** A quantity's name in words, or the name itself where there are none for it. */
export type Labeler = (name: string) => string;

export const asWritten: Labeler = (name) => name;

/** The words, over the name that the result and the draws use. */
export function labeled(name: string, labelOf: Labeler): Content {
  const label = labelOf(name);
  return label === name ? name : html`${label} <span class="raw">${name}</span>`;
}
