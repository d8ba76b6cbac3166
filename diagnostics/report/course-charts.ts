// The charts of a trajectory panel: all clusters together, and each on its own.
import { quantile, range } from "../../core/arrays.ts";
import type { Curve, Numbers, Points, TrajectoryPanel } from "../views.ts";
import type { Chart, Mark, Scale } from "./chart.ts";
import { at, bands, dots, lines, timeScale } from "./view-charts.ts";

type Interval = readonly [number, number];

/** The share of the values at each end that an axis may leave out. */
const EXTREME = 0.025;
/** Values get a square-root axis if their bulk reaches this many times further above the median than below it. */
const SKEWED = 5;

const sorted = (lists: readonly Numbers[]): Float64Array =>
  Float64Array.from(lists.flatMap((values) => Array.from(values)).filter(Number.isFinite)).sort();

/** The values without `tail` of them at each end. Nothing if there are none. */
const middle = (values: Float64Array, tail: number): number[] =>
  values.length > 0 ? [quantile(values, tail), quantile(values, 1 - tail)] : [];

const valuesOf = (units: readonly Curve[]): Float64Array => sorted(units.map(({ y }) => y));

function pointsAt({ x, y, cluster }: Points, wanted?: number): Points {
  const own = range(x.length).filter((i) => cluster?.[i] === wanted);
  return { x: at(x, own), y: at(y, own), cluster: cluster && at(cluster, own) };
}

/** The part of a curve over which its cluster was seen. The rest is extrapolation. */
function supported(curve: Curve): Curve {
  const { x, y, lower, upper, seen } = curve;
  if (!seen) return curve;
  const [from, to] = seen;
  const kept = range(x.length).filter((i) => !(x[i + 1] <= from || x[i - 1] >= to));
  return {
    ...curve,
    x: at(x, kept),
    y: at(y, kept),
    lower: lower && at(lower, kept),
    upper: upper && at(upper, kept),
  };
}

/**
 * The span of the courses where they are supported, with their bands and the observed means. It passes the range of
 * the data only as far as is needed to show the middle of each course.
 */
function spanOfCourses(panel: TrajectoryPanel): Interval {
  const curves = panel.curves.map(supported);
  const [least = -Infinity, most = Infinity] = middle(valuesOf(panel.units ?? []), 0);
  const drawn = sorted(curves.flatMap(({ y, lower = [], upper = [] }) => [y, lower, upper]));
  const [low, high] = middle(
    sorted([
      drawn.map((value) => Math.min(Math.max(value, least), most)),
      ...curves.map(({ y }) => middle(sorted([y]), 0.5)),
      panel.points?.y ?? [],
    ]),
    0,
  );
  return [low, high];
}

/** The span of the courses, of most of the values, and of the middle half of each cluster's. */
function spanOfUnits(panel: TrajectoryPanel): Interval {
  const { units = [], curves } = panel;
  const halves = curves.map(({ cluster }) =>
    middle(valuesOf(units.filter((unit) => unit.cluster === cluster)), 0.25),
  );
  const [low, high] = middle(sorted([spanOfCourses(panel), middle(valuesOf(units), EXTREME), ...halves]), 0);
  return [low, high];
}

function verticalAxis({ title, yLabel, units = [] }: TrajectoryPanel, domain?: Interval): Scale {
  const label = yLabel === title ? "value" : yLabel;
  if (!domain || !(domain[0] < domain[1])) return { label, inset: 6 };
  const values = valuesOf(units);
  const [low, high] = middle(values, EXTREME);
  const median = quantile(values, 0.5);
  const skewed = values[0] >= 0 && domain[0] >= 0 && high - median > SKEWED * (median - low);
  return skewed && domain[1] > 2 * SKEWED * domain[0]
    ? { label: `${label} (square-root scale)`, type: "sqrt", domain, inset: 6 }
    : { label, domain, inset: 6 };
}

function horizontalAxis({ xLabel, categories, units = [], curves }: TrajectoryPanel): Scale {
  if (categories) return { categories, type: "point", padding: 0.3 };
  return { ...timeScale(xLabel, sorted((units.length > 0 ? units : curves).map(({ x }) => x))), inset: 6 };
}

function unitLines(units: readonly Curve[]): Mark {
  const joined = (values: (unit: Curve, index: number) => Numbers): number[] =>
    units.flatMap((unit, index) => Array.from(values(unit, index)));
  return {
    type: "line",
    x: joined(({ x }) => x),
    y: joined(({ y }) => y),
    z: joined(({ x }, index) => Array.from(x, () => index)),
    stroke: joined(({ x, cluster }) => Array.from(x, () => cluster ?? 0)),
    strokeWidth: 0.8,
    strokeOpacity: units.length > 100 ? 0.2 : 0.35,
  };
}

function marksOf(panel: TrajectoryPanel, withUnits: boolean): Mark[] {
  const { curves, units = [], observed = [], points } = panel;
  const solid = curves.map(supported);
  const beyond = curves.filter(({ x }, k) => x.length > solid[k].x.length);
  return [
    withUnits && units.length > 0 && unitLines(units),
    ...bands(solid),
    ...lines(observed, 1),
    ...lines(beyond, 1.3, { strokeDasharray: "4 3" }),
    ...lines(solid, 2.5),
    ...(points ? dots(points, points.x.length < 100 ? { r: 3.5, fillOpacity: 1, stroke: "white" } : {}) : []),
  ].flatMap((mark) => (mark ? [{ ...mark, clip: true }] : []));
}

/** Whether the clusters get a chart each, which then holds their units. */
export const isSplit = ({ curves, units, points }: TrajectoryPanel): boolean =>
  curves.length > 1 && curves.every(({ cluster }) => cluster) && Boolean(units ?? points);

/** All clusters in one chart. Where each has its own as well, this one leaves out the units, to show the courses larger. */
export function overlayChart(panel: TrajectoryPanel, color: Scale): Chart {
  const withUnits = !isSplit(panel);
  const span = withUnits ? spanOfUnits : spanOfCourses;
  return {
    title: panel.title,
    x: horizontalAxis(panel),
    y: verticalAxis(panel, panel.units && span(panel)),
    color,
    marks: marksOf(panel, withUnits),
  };
}

/** A chart for each curve, with its cluster's data. They share both axes. */
export function clusterCharts(panel: TrajectoryPanel, color: Scale): Chart[] {
  const { curves, units, points } = panel;
  const times = sorted([...curves, ...(units ?? [])].map(({ x }) => x));
  const x = { ...horizontalAxis(panel), domain: middle(times, 0) };
  const y = verticalAxis(panel, spanOfUnits(panel));
  return curves.map((curve) => {
    const own = {
      ...panel,
      curves: [curve],
      units: units?.filter(({ cluster }) => cluster === curve.cluster),
      points: points && pointsAt(points, curve.cluster),
    };
    return { x, y, color, marks: marksOf(own, true) };
  });
}
