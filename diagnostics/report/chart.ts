// A chart is plain data in the page, which `browser.ts` draws with Observable Plot at the reader's width.
// So writing a report loads no plotting code.
import { rounded } from "./format.ts";
import { type Content, Html, html } from "./html.ts";

export type MarkType =
  "areaY" | "barX" | "barY" | "cell" | "contour" | "dot" | "line" | "rect" | "ruleX" | "ruleY" | "text";

/** One of Plot's marks, with its options. A channel is a list of values, one per datum. */
export interface Mark {
  readonly type: MarkType;
  readonly [option: string]: unknown;
}

/** The options of one of Plot's scales. */
export interface Scale {
  /** Makes a band scale with these labels. The marks then give positions in this list. */
  readonly categories?: readonly string[];
  readonly [option: string]: unknown;
}

export interface Chart {
  /** The caption, and the name of the saved file. */
  readonly title?: string;
  /** In pixels. Default: by the width. */
  readonly height?: number;
  readonly x?: Scale;
  readonly y?: Scale;
  readonly color?: Scale;
  readonly marks: readonly (Mark | false | undefined)[];
}

export const INK = "#1f2933";
export const MUTED = "#7b8794";

/** Okabe and Ito's palette, then Paul Tol's muted one: both suit color-blind readers. */
const PALETTE = "0072b2 e69f00 009e73 cc79a7 56b4e9 d55e00 332288 999933 882255 44aa99 aa4499 117733".split(
  " ",
);

/** The color of a cluster, counted from 1, or of any other series. Without one, gray. */
export function colorOf(cluster?: number): string {
  return cluster ? `#${PALETTE[(cluster - 1) % PALETTE.length]}` : MUTED;
}

/** The scale for a color channel that holds clusters, counted from 1; anything else is gray. */
export function clusterScale(clusters: number): Scale {
  const domain = Array.from({ length: clusters + 1 }, (_, k) => k);
  return { type: "categorical", domain, range: domain.map(colorOf), unknown: MUTED };
}

function compact(_key: string, value: unknown): unknown {
  const numbers = ArrayBuffer.isView(value) || (Array.isArray(value) && typeof value[0] === "number");
  return numbers && (value as number[]).length > 2 ? rounded(value as number[]) : value;
}

/** A chart with its caption and a button that saves it as SVG. */
export function figure(chart: Chart, caption: Content = chart.title): Html {
  const json = JSON.stringify({ ...chart, marks: chart.marks.filter(Boolean) }, compact);
  return html`<figure><figcaption>${caption}</figcaption><script type="application/json">${new Html(
    json.replaceAll("<", "\\u003c"),
  )}</script></figure>\n`;
}
