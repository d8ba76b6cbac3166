// Cuts views down to what a page can draw, as plain JSON. Outliers are kept ahead of other units.
import { decreasingOrder, range } from "../../core/arrays.ts";
import type { Curve, DistancePanel, HeatMapPanel, Numbers, PathPanel, Points, View } from "../views.ts";
import { rounded } from "./format.ts";

const MOST_PANELS = 24;
/** Of each section; its panels share them. */
const MOST_POINTS = 9000;
const MOST_CELLS = 24_000;
/** Of each panel. */
const MOST_DOTS = 3000;
const MOST_LINES = 300;
const MOST_STEPS = 200;
const MOST_PATHS = 60;
const MOST_TABLE_ROWS = 500;
const MOST_TABLE_COLUMNS = 40;

const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** At most `most` indices below `count`, one from each equal stretch, and in step with no period in the data. */
export function sampleOf(count: number, most: number): number[] {
  if (count <= most) return range(count);
  const edge = (i: number): number => Math.floor((i * count) / most);
  return range(most).map((i) => edge(i) + Math.floor(((i * GOLDEN) % 1) * (edge(i + 1) - edge(i))));
}

const pick = <Item>(items: ArrayLike<Item>, indices: readonly number[]): Item[] =>
  indices.map((i) => items[i]);

/** Thins the panels of one section, and remembers whether anything was left out. */
class Thinner {
  cut = false;

  constructor(private readonly panels: number) {}

  sample(count: number, most: number, kept: readonly number[] = []): number[] {
    this.cut ||= count > most;
    return [...new Set([...sampleOf(count, Math.floor(most)), ...kept])].sort((a, b) => a - b);
  }

  first<Item>(items: readonly Item[], most: number): readonly Item[] {
    this.cut ||= items.length > most;
    return items.slice(0, most);
  }

  private get dots(): number {
    return Math.min(MOST_DOTS, MOST_POINTS / this.panels);
  }

  points({ x, y, cluster, flagged = [] }: Points): Points {
    const marked = new Set(Array.from(flagged));
    const shown = this.sample(x.length, this.dots, pick(flagged, sampleOf(flagged.length, 300))).filter(
      (i) => Number.isFinite(x[i]) && Number.isFinite(y[i]),
    );
    return {
      x: rounded(pick(x, shown)),
      y: rounded(pick(y, shown)),
      cluster: cluster && pick(cluster, shown),
      flagged: range(shown.length).filter((i) => marked.has(shown[i])),
    };
  }

  curve({ cluster, x, y, lower, upper, seen }: Curve, most = MOST_STEPS): Curve {
    const shown = this.sample(x.length, most, x.length > 0 ? [0, x.length - 1] : []);
    const take = (values: Numbers): number[] => rounded(pick(values, shown));
    return {
      cluster,
      x: take(x),
      y: take(y),
      lower: lower && take(lower),
      upper: upper && take(upper),
      seen,
    };
  }

  lines(units: readonly Curve[]): Curve[] {
    const steps = units.reduce((total, { x }) => total + Math.min(x.length, MOST_STEPS), 0) / units.length;
    const most = Math.max(Math.min(MOST_LINES, (2 * MOST_POINTS) / this.panels / steps || 0), 10);
    return pick(units, this.sample(units.length, most)).map((unit) => this.curve(unit));
  }

  heatMap(panel: HeatMapPanel): HeatMapPanel {
    const cells = MOST_CELLS / this.panels;
    const columns = this.sample(panel.columns.length, Math.max(Math.sqrt(cells), cells / panel.rows.length));
    const rows = this.sample(panel.rows.length, cells / columns.length);
    const values = rows.map((i) => pick(panel.values[i], columns));
    return { ...panel, rows: pick(panel.rows, rows), columns: pick(panel.columns, columns), values };
  }

  distances(panel: DistancePanel): DistancePanel {
    const { units, values, cluster, positions } = panel;
    const shown = this.sample(units.length, this.dots, decreasingOrder(values).slice(0, 300));
    return {
      ...panel,
      units: pick(units, shown),
      values: pick(values, shown),
      cluster: cluster && pick(cluster, shown),
      positions: shown.map((i) => positions?.[i] ?? i + 1),
    };
  }

  paths(panel: PathPanel): PathPanel {
    const { unit, time, state, flagged = [] } = panel;
    const ids = [...new Set(unit)];
    const chosen = new Set(pick(ids, this.sample(ids.length, MOST_PATHS)));
    const visits = range(unit.length).filter((i) => chosen.has(unit[i]));
    const shown = pick(visits, this.sample(visits.length, MOST_POINTS / this.panels));
    const marked = new Set(Array.from(flagged));
    return {
      ...panel,
      unit: pick(unit, shown),
      time: pick(time, shown),
      state: pick(state, shown),
      flagged: range(shown.length).filter((i) => marked.has(shown[i])),
    };
  }
}

function thinPanels(view: View, thin: Thinner): View["panels"] {
  const each = <Panel>(panels: readonly Panel[], cut: (panel: Panel) => Panel): Panel[] =>
    thin.first(panels, MOST_PANELS).map(cut);
  switch (view.type) {
    case "trajectories":
      return each(view.panels, (panel) => ({
        ...panel,
        curves: panel.curves.map((curve) => thin.curve(curve)),
        observed: panel.observed?.map((curve) => thin.curve(curve)),
        units: panel.units && thin.lines(panel.units),
        points: panel.points && thin.points(panel.points),
      }));
    case "scatter":
      return each(view.panels, (panel) => ({
        ...panel,
        points: thin.points(panel.points),
        curves: panel.curves?.map((curve) => thin.curve(curve)),
        densities: panel.densities?.map((density) => ({ ...density, values: density.values.map(rounded) })),
      }));
    case "heatmap":
      return each(view.panels, (panel) => thin.heatMap(panel));
    case "distances":
      return each(view.panels, (panel) => thin.distances(panel));
    case "paths":
      return each(view.panels, (panel) => thin.paths(panel));
    case "check":
      return each(view.panels, (panel) => panel);
    case "table":
      return each(view.panels, (panel) => ({
        ...panel,
        columns: thin.first(panel.columns, MOST_TABLE_COLUMNS),
        rows: thin.first(panel.rows, MOST_TABLE_ROWS).map((row) => row.slice(0, MOST_TABLE_COLUMNS)),
      }));
  }
}

/** The view as JSON holds it, with null for NaN. Its note says if anything was left out. */
export function thinned(view: View): View {
  const thin = new Thinner(Math.min(view.panels.length, MOST_PANELS));
  const panels = thinPanels(view, thin);
  const note = [view.note, thin.cut && "Only a sample is shown."].filter(Boolean).join(" ");
  const listed = (_key: string, value: unknown): unknown =>
    ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value;
  return JSON.parse(JSON.stringify({ ...view, note, panels }, listed));
}
