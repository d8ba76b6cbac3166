// The chart of each kind of panel in views.ts. Those of trajectories are in course-charts.ts.
import { decreasingOrder, mean, quantile, range, sum } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import type {
  CheckPanel,
  Curve,
  Density,
  DistancePanel,
  HeatMapPanel,
  Numbers,
  PathPanel,
  Points,
  ScatterPanel,
} from "../views.ts";
import { type Chart, colorOf, INK, type Mark, MUTED, type Scale } from "./chart.ts";
import { numeral } from "./format.ts";

const CONTOUR_MASSES = [0.9, 0.5];
const MOST_NAMED = 5;
const MOST_TICKS = 8;
/** An axis leaves out the extremes if they make it this many times as long as the bulk. */
const GROSS = 5;
/** Names that are nearer than this share of both axes would overlap. */
const CROWDED = 0.06;
const MOST_NUMBERED_COLUMNS = 8;
const MOST_NUMBERED_ROWS = 20;

export const at = (values: Numbers, positions: Numbers): number[] => Array.from(positions, (i) => values[i]);
const inkOf = (cluster?: number): string => (cluster ? colorOf(cluster) : INK);

export function bands(curves: readonly Curve[]): (Mark | undefined)[] {
  return curves.map(
    ({ cluster, x, lower, upper }) =>
      lower && upper && { type: "areaY", x, y1: lower, y2: upper, fill: colorOf(cluster), fillOpacity: 0.25 },
  );
}

/** Each line lies on a white one, which lifts it off the data. */
export function lines(curves: readonly Curve[], width: number, style: object = {}): Mark[] {
  return curves.flatMap(({ cluster, x, y }): Mark[] => [
    { type: "line", x, y, stroke: "white", strokeWidth: width + 2, strokeOpacity: 0.7 },
    { type: "line", x, y, stroke: inkOf(cluster), strokeWidth: width, ...style },
  ]);
}

export function dots({ x, y, cluster, flagged = [] }: Points, style: object = {}): Mark[] {
  const [r, fillOpacity] = x.length > 1000 ? [1.7, 0.45] : [2.6, 0.65];
  return [
    { type: "dot", x, y, r, fill: cluster ?? MUTED, fillOpacity, ...style },
    { type: "dot", x: at(x, flagged), y: at(y, flagged), r: r + 2, stroke: INK, strokeWidth: 1.1 },
  ];
}

/** A few evenly spaced times are the ticks themselves. Thousands are not marked, since a time may be a calendar year. */
export function timeScale(label: string, all: Numbers): Scale {
  const times = [...new Set(Array.from(all))].sort((a, b) => a - b);
  const step = times[1] - times[0];
  const isGrid =
    times.length <= MOST_TICKS && times.every((time, t) => time === times[0] + t * step && time % 1 === 0);
  return {
    label,
    ...(isGrid && { ticks: times }),
    ...((isGrid || times[0] >= 1000) && { tickFormat: "~f" }),
  };
}

function contours({ cluster, x, y, values }: Density): Mark {
  const flat = values.flatMap((row) => Array.from(row, (value) => value || 0));
  const descending = flat.toSorted((a, b) => b - a);
  const thresholds = CONTOUR_MASSES.map((mass) => {
    let left = mass * sum(flat);
    return descending.find((value) => {
      left -= value;
      return left <= 0;
    });
  });
  // Plot takes each value to lie in the middle of a cell.
  const [width, height] = [values[0].length, values.length];
  const [dx, dy] = [(x[1] - x[0]) / (width - 1) / 2, (y[1] - y[0]) / (height - 1) / 2];
  const extent = { x1: x[0] - dx, x2: x[1] + dx, y1: y[0] - dy, y2: y[1] + dy };
  return {
    type: "contour",
    values: flat,
    width,
    height,
    ...extent,
    thresholds,
    stroke: inkOf(cluster),
    strokeWidth: 1.5,
  };
}

/** Where a few gross values would squeeze the rest: the middle 90% of every cluster, and half as much again each side. */
function spanOfBulk(values: Numbers, cluster?: Numbers): [number, number] | undefined {
  const groups = [...new Set(cluster ? Array.from(cluster) : [0])];
  const ends = groups.flatMap((k) => {
    const own = Float64Array.from(values)
      .filter((_, i) => !cluster || cluster[i] === k)
      .sort();
    return [quantile(own, 0.05), quantile(own, 0.95)];
  });
  const all = Float64Array.from(values).sort();
  const [least, most] = [all[0], all[all.length - 1]];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const width = high - low;
  if (!(width > 0 && most - least > GROSS * width)) return undefined;
  return [Math.max(low - width / 2, least), Math.min(high + width / 2, most)];
}

/** With `whole`, as for residuals, the axes reach every point. Else the label counts those that they leave out. */
export function scatterChart(panel: ScatterPanel, color: Scale, whole = false): Chart {
  const { title, xLabel, yLabel, points, curves = [], densities = [] } = panel;
  const [across, up] = [points.x, points.y].map((values) =>
    whole ? undefined : spanOfBulk(values, points.cluster),
  );
  const outside = (value: number, span?: readonly number[]): boolean =>
    !!span && (value < span[0] || value > span[1]);
  const off = range(points.x.length).filter(
    (i) => outside(points.x[i], across) || outside(points.y[i], up),
  ).length;
  const marks = [...bands(curves), ...dots(points), ...densities.map(contours), ...lines(curves, 1.6)];
  return {
    title,
    x: {
      label: off > 0 ? `${xLabel} (${plural(off, "point")} off the chart)` : xLabel,
      domain: across,
      grid: true,
      inset: 6,
    },
    y: { label: yLabel, domain: up, inset: 6 },
    color,
    marks: off > 0 ? marks.map((mark) => mark && { ...mark, clip: true }) : marks,
  };
}

/** `largest` is the size of value that gets the darkest color. */
export function heatMapChart(
  panel: HeatMapPanel,
  color: Scale,
  largest: number,
  dark: (value: number) => boolean,
): Chart {
  const { title, rows, columns, values, rowLabel, columnLabel } = panel;
  const x = rows.flatMap(() => range(columns.length));
  const y = rows.flatMap((_, i) => columns.map(() => i));
  const fill = values.flatMap((row) => Array.from(row));
  const numbered = columns.length <= MOST_NUMBERED_COLUMNS && rows.length <= MOST_NUMBERED_ROWS;
  const numbers = (onDark: boolean): Mark => ({
    type: "text",
    x,
    y,
    text: fill.map((value) =>
      dark(value) === onDark ? numeral(value, 0.99 * largest, largest < 10 ? 2 : 3) : "",
    ),
    fill: onDark ? "white" : INK,
  });
  const padding = Math.max(rows.length, columns.length) > 24 ? 0 : 0.05;
  return {
    title,
    height: Math.min(rows.length * 30, Math.max(300, Math.min(rows.length * 14, 560))),
    x: { categories: columns, label: columnLabel, padding, round: false },
    y: { categories: rows, label: rowLabel, padding, round: false },
    color,
    marks: [
      { type: "cell", x, y, fill, rx: padding && 3, shapeRendering: padding ? "auto" : "crispEdges" },
      numbered && numbers(false),
      numbered && numbers(true),
    ],
  };
}

export function distanceChart(panel: DistancePanel, color: Scale): Chart {
  const { title, label, units, values, cluster, cutoff } = panel;
  const x = panel.positions ?? units.map((_, i) => i + 1);
  const flagged = decreasingOrder(values).filter((i) => values[i] > (cutoff ?? Infinity));
  const all = Array.from(values).sort((a, b) => a - b);
  const wide = all[0] > 0 && all[all.length - 1] > 20 * all[all.length >> 1];
  const height = (value: number): number => (wide ? Math.log(value) : value);
  const tall = height(all[all.length - 1]) - height(all[0]);
  const overlap = (i: number, j: number): boolean =>
    Math.abs(x[i] - x[j]) < CROWDED * x[x.length - 1] &&
    Math.abs(height(values[i]) - height(values[j])) < CROWDED * tall;
  const named: number[] = [];
  for (const i of flagged.slice(0, MOST_NAMED)) if (!named.some((j) => overlap(i, j))) named.push(i);
  return {
    title,
    x: { label: "position in the data", inset: 6 },
    y: wide ? { label: `${label} (log scale)`, type: "log", inset: 12 } : { label, zero: true, insetTop: 14 },
    color,
    marks: [
      typeof cutoff === "number" && { type: "ruleY", y: [cutoff], stroke: INK, strokeDasharray: "4 3" },
      ...dots({ x, y: values, cluster, flagged }),
      {
        type: "text",
        x: at(x, named),
        y: at(values, named),
        text: named.map((i) => units[i]),
        dy: -11,
        fill: INK,
      },
    ],
  };
}

/** A strip per unit, sorted by its average state. Each visit lasts until the next. */
export function pathChart(
  { title, timeLabel, unit, time, state, flagged = [] }: PathPanel,
  color: Scale,
): Chart {
  const visitsOf = new Map(unit.map((id) => [id, [] as number[]]));
  for (const [i, id] of unit.entries()) visitsOf.get(id)?.push(i);
  const paths = [...visitsOf].map(([id, visits]) => ({ id, visits, level: mean(at(state, visits)) }));
  paths.sort((a, b) => a.level - b.level);
  const gaps = paths.flatMap(({ visits }) =>
    visits.slice(1).map((visit, v) => time[visit] - time[visits[v]]),
  );
  const usual = gaps.sort((a, b) => a - b)[gaps.length >> 1] || 1;
  const [y, x1, x2] = [0, 1, 2].map((): number[] => []);
  paths.forEach(({ visits }, row) => {
    visits.forEach((visit, v) => {
      y[visit] = row;
      x1[visit] = time[visit] - usual / 2;
      x2[visit] = v + 1 < visits.length ? time[visits[v + 1]] - usual / 2 : time[visit] + usual / 2;
    });
  });
  return {
    title,
    height: paths.length * (paths.length > 30 ? 8 : 16),
    x: timeScale(timeLabel, time),
    y: { categories: paths.map(({ id }) => id), label: "unit", padding: 0.15 },
    color,
    marks: [
      { type: "barX", x1, x2, y, fill: state, shapeRendering: "crispEdges" },
      {
        type: "dot",
        x: at(time, flagged),
        y: at(y, flagged),
        r: 2.5,
        fill: INK,
        stroke: "white",
        strokeWidth: 1,
      },
    ],
  };
}

export function checkChart({ title, xLabel, yLabel, x: places, observed, lower, upper }: CheckPanel): Chart {
  const categories = typeof places[0] === "string" ? (places as string[]) : undefined;
  const x = categories ? range(places.length) : places;
  return {
    title: title ?? xLabel,
    height: 150,
    x: categories ? { categories, label: title && xLabel } : { inset: 10, label: title && xLabel },
    y: { label: yLabel, zero: true, inset: 6 },
    marks: [
      { type: "ruleX", x, y1: lower, y2: upper, stroke: "#cbd2d9", strokeWidth: 9, strokeLinecap: "round" },
      { type: "dot", x, y: observed, r: 3, fill: INK },
    ],
  };
}
