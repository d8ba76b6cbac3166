// The script inside every report: it draws the charts of `chart.ts`. The build bundles it as dist/charts.js.
import {
  areaY,
  barX,
  barY,
  cell,
  contour,
  type Data,
  dot,
  line,
  type Markish,
  type PlotOptions,
  plot,
  rect,
  ruleX,
  ruleY,
  type ScaleOptions,
  text,
} from "@observablehq/plot";
import { markWideTables, prepareForPrinting } from "./browser-layout.ts";
import type { Chart, Mark, MarkType, Scale } from "./chart.ts";

const MARKS: Record<MarkType, (data: Data, options: object) => Markish> = {
  areaY,
  barX,
  barY,
  cell,
  contour,
  dot,
  line,
  rect,
  ruleX,
  ruleY,
  text,
};

/** The width of a character of a label, and the height of a line, in pixels. */
const CHARACTER = 6.5;
const LINE = 14;
/** An axis of fewer pixels has no room for three numbers. */
const NARROW = 110;

function markOf({ type, ...options }: Mark): Markish {
  const { values, ...grid } = options;
  if (type === "contour") return contour(values as number[], grid);
  const length = Math.max(
    0,
    ...Object.values(options).map((value) => (Array.isArray(value) ? value.length : 0)),
  );
  return MARKS[type](new Array(length).fill(0), options);
}

function shortened(label: string, most: number): string {
  if (label.length <= most) return label;
  const head = Math.ceil((most - 1) / 2);
  return `${label.slice(0, head)}…${label.slice(label.length - (most - 1 - head))}`;
}

/** A scale `pixels` long. Of its categories, as many are labelled as fit, in at most `most` characters. */
function scaleOf(
  { categories, ...options }: Scale,
  pixels: number,
  most: number,
  spacing: number,
): ScaleOptions {
  const fewest = pixels - Number(options.insetRight ?? 0) < NARROW ? 1.5 : 3;
  if (!categories)
    return { ticks: Math.max(pixels / spacing, fewest), tickSize: 0, tickPadding: 6, ...options };
  const domain = categories.map((_, position) => position);
  const every = Math.ceil((LINE * domain.length) / pixels);
  return {
    type: "band",
    domain,
    ticks: domain.filter((position) => position % every === 0),
    tickFormat: (position: number) => shortened(categories[position], most),
    tickSize: 0,
    tickPadding: 6,
    ...options,
  };
}

const longest = (labels: readonly string[]): number =>
  labels.reduce((most, { length }) => Math.max(most, length), 0);

function optionsOf(chart: Chart, width: number, yLabels: readonly string[]): PlotOptions {
  const { x = {}, y = {}, color, marks } = chart;
  const yCharacters = Math.min(longest(yLabels), Math.floor((0.42 * width) / CHARACTER));
  const marginLeft = y.axis === null ? 14 : 14 + CHARACTER * yCharacters;
  const inner = width - marginLeft - 14;
  const xCharacters = Math.min(longest(x.categories ?? []), 18);
  const slanted =
    x.categories && (xCharacters + 0.5) * CHARACTER > inner / x.categories.length && xCharacters > 2;
  const below = x.axis === null ? 6 : slanted ? 22 + 0.7 * CHARACTER * xCharacters : 22;
  const marginBottom = below + (x.label ? 18 : 0);
  const marginTop = y.label ? 26 : 8;
  const height = (chart.height ?? Math.min(Math.max(0.62 * width, 170), 330)) + marginTop + marginBottom;
  return {
    width,
    height,
    marginLeft: slanted ? Math.max(marginLeft, 0.6 * CHARACTER * xCharacters) : marginLeft,
    marginRight: 14,
    marginTop,
    marginBottom,
    style: {
      fontFamily: getComputedStyle(document.body).fontFamily,
      fontSize: "11.5px",
      color: "#52606d",
      overflow: "visible",
    },
    ariaLabel: chart.title ?? [y.label, x.label].filter(Boolean).join(" by "),
    x: {
      label: null,
      labelAnchor: "center",
      labelArrow: "none",
      tickRotate: slanted ? -40 : 0,
      ...scaleOf(x, inner, xCharacters, 85),
    },
    y: {
      label: null,
      labelAnchor: "top",
      labelArrow: "none",
      grid: !y.categories,
      ...scaleOf(y, height - marginTop - marginBottom, yCharacters, 48),
    },
    color: color as ScaleOptions,
    marks: (marks as Mark[]).map(markOf),
  };
}

/** Draws the chart, and again if the numbers on its vertical axis need a wider margin than was guessed. */
function draw(chart: Chart, width: number): Element {
  const guess = chart.y?.categories ?? ["0.00"];
  const first = plot(optionsOf(chart, width, guess));
  const ticks = first.querySelectorAll('[aria-label="y-axis tick label"] text');
  const labels = Array.from(ticks, (tick) => tick.textContent ?? "");
  return longest(labels) > longest(guess) ? plot(optionsOf(chart, width, labels)) : first;
}

/** A copy of the figure's picture that stands alone: on white, under its title and its section's legend. */
function standalone(figure: Element): string {
  const svg = figure.querySelector("svg")?.cloneNode(true) as SVGSVGElement;
  const [width, height] = ["width", "height"].map((side) => Number(svg.getAttribute(side)));
  const write = (label: string, x: number, y: number, style: string): void => {
    const element = svg.appendChild(document.createElementNS(svg.namespaceURI, "text"));
    for (const [name, value] of Object.entries({ x, y, style: `text-anchor:start;${style}` })) {
      element.setAttribute(name, String(value));
    }
    element.textContent = label;
  };
  let [x, y] = [0, height + LINE];
  for (const entry of Array.from(figure.closest("section")?.querySelectorAll(".legend .swatch") ?? [])) {
    const label = entry.textContent ?? "";
    const span = CHARACTER * label.length + 2 * LINE;
    if (x > 0 && x + span > width) [x, y] = [0, y + LINE];
    write("●", x, y, `fill:${entry.querySelector("i")?.style.background}`);
    write(label, x + LINE, y, "");
    x += span;
  }
  write(svg.getAttribute("aria-label") ?? "", 0, -6, "font-weight:600;font-size:13px");
  const box = [-8, -28, width + 16, y + 36];
  svg.setAttribute("viewBox", box.join(" "));
  svg.setAttribute("width", String(box[2]));
  svg.setAttribute("height", String(box[3]));
  svg.style.background = "white";
  return new XMLSerializer().serializeToString(svg);
}

function saveButton(figure: Element): HTMLButtonElement {
  const button = document.createElement("button");
  button.textContent = "Save SVG";
  button.addEventListener("click", () => {
    const svg = figure.querySelector("svg") as SVGElement;
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([standalone(figure)], { type: "image/svg+xml" }));
    link.download = `${svg.getAttribute("aria-label")?.replace(/[^\p{L}\p{N}]+/gu, "-") || "plot"}.svg`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 10_000);
  });
  return button;
}

/** Draws a figure's chart, now and whenever its width changes. Returns the function that does so. */
function keepDrawn(figure: HTMLElement): () => void {
  const chart: Chart = JSON.parse(figure.querySelector("script")?.textContent ?? "");
  let drawnAt = 0;
  const redraw = (): void => {
    const width = figure.clientWidth;
    if (width === 0 || width === drawnAt) return;
    drawnAt = width;
    figure.querySelector("svg")?.remove();
    figure.append(draw(chart, width));
  };
  figure.append(saveButton(figure));
  redraw();
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(figure);
  return redraw;
}

const redraws = Array.from(document.querySelectorAll("figure"), keepDrawn);
markWideTables();
prepareForPrinting(() => {
  for (const redraw of redraws) redraw();
});
