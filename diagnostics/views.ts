// What a family hands to the report: plain data for a few shared kinds of picture. A family gives all its
// units, on the user's scale, with NaN where a value is missing; the report thins what is too much to draw.
// Clusters and states count from 1, as in a result, and decide the color. Leave them out where there are none.

export type Numbers = ArrayLike<number>;

/** A line through points, in their order, with a band if it has bounds. */
export interface Curve {
  readonly cluster?: number;
  readonly x: Numbers;
  readonly y: Numbers;
  readonly lower?: Numbers;
  readonly upper?: Numbers;
  /** The span of x in which the cluster has data. Outside it the line is dashed. */
  readonly seen?: readonly [number, number];
}

export interface Points {
  readonly x: Numbers;
  readonly y: Numbers;
  readonly cluster?: Numbers;
  /** Positions of the points to mark as outliers. */
  readonly flagged?: Numbers;
}

/** A density on an even grid that includes the ends of both ranges: `values[j][i]` is at the i-th x and j-th y. */
export interface Density {
  readonly cluster?: number;
  readonly x: readonly [number, number];
  readonly y: readonly [number, number];
  readonly values: readonly Numbers[];
}

interface Axes {
  readonly title?: string;
  readonly xLabel: string;
  readonly yLabel: string;
}

export interface TrajectoryPanel extends Axes {
  /** Where x is no time: the names of its values 0, 1, …. */
  readonly categories?: readonly string[];
  /** What the model says: a bold line per cluster. */
  readonly curves: readonly Curve[];
  /**
   * The data: a faint line per unit.
   *
   * With these or with points, each cluster also gets a chart of its own.
   */
  readonly units?: readonly Curve[];
  /** The data as a thin line per cluster, such as a Kaplan–Meier curve. */
  readonly observed?: readonly Curve[];
  /** The data as dots, such as the observed shares of a categorical outcome. */
  readonly points?: Points;
}

export interface ScatterPanel extends Axes {
  readonly points: Points;
  /** Ellipses or regression lines. */
  readonly curves?: readonly Curve[];
  /** Drawn as the contours that hold half and nine tenths of the mass on the grid. */
  readonly densities?: readonly Density[];
}

export interface HeatMapPanel {
  /** Default: the cluster's name. */
  readonly title?: string;
  readonly cluster?: number;
  readonly rows: readonly string[];
  readonly columns: readonly string[];
  /** Rows × columns. */
  readonly values: readonly Numbers[];
  readonly rowLabel?: string;
  readonly columnLabel?: string;
}

/** One number per unit, in the order of the data. Units above the cut-off are marked, and the highest named. */
export interface DistancePanel {
  readonly title?: string;
  readonly label: string;
  readonly units: readonly string[];
  readonly values: Numbers;
  readonly cluster?: Numbers;
  readonly cutoff?: number;
  /** Each unit's place in the data, from 1, where these are not all the units. */
  readonly positions?: Numbers;
}

/** One entry per visit, each unit's in order of time. */
export interface PathPanel {
  readonly title?: string;
  readonly timeLabel: string;
  readonly unit: readonly string[];
  readonly time: Numbers;
  readonly state: Numbers;
  /** Positions of the visits to mark as outliers. */
  readonly flagged?: Numbers;
}

/** A statistic of the data beside its spread over data sets drawn from the fit. `predictiveCheck` makes one. */
export interface CheckPanel extends Axes {
  /** Names of categories, or the middles of bins. */
  readonly x: readonly string[] | readonly number[];
  readonly observed: Numbers;
  readonly lower: Numbers;
  readonly upper: Numbers;
}

export interface TablePanel {
  readonly title?: string;
  readonly columns: readonly string[];
  readonly rows: readonly (readonly (string | number)[])[];
}

/** A section of the report. Its panels stand side by side. */
interface Section<Type extends string, Panel> {
  readonly type: Type;
  readonly title: string;
  /** How to read it, in a sentence or two. */
  readonly note?: string;
  /** Whether it checks the model, and so stands with the views of type "check". */
  readonly checking?: boolean;
  readonly panels: readonly Panel[];
}

/** All panels share one color scale, which diverges from 0 if the values have both signs. */
export interface HeatMapView extends Section<"heatmap", HeatMapPanel> {
  /** What the color means. */
  readonly label?: string;
}

export type View =
  | Section<"trajectories", TrajectoryPanel>
  | Section<"scatter", ScatterPanel>
  | HeatMapView
  | Section<"distances", DistancePanel>
  | Section<"paths", PathPanel>
  | Section<"check", CheckPanel>
  | Section<"table", TablePanel>;
