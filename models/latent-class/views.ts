import { range } from "../../core/arrays.ts";
import { numeral } from "../../diagnostics/report/format.ts";
import type { Summary } from "../../diagnostics/summary.ts";
import type { TrajectoryPanel, View } from "../../diagnostics/views.ts";
import type { Contrast, Fitted, ViewRequest } from "../family.ts";
import { separation } from "../shared/after-fit/contrasts.ts";
import { type Encoding, type Item, isCategorical } from "./items.ts";
import type { Options } from "./options.ts";
import { priorsOf } from "./options.ts";
import type { ClassResult, GoodnessOfFit } from "./outputs.ts";
import { type Estimates, keysOf } from "./parameters.ts";
import { FreeLaw } from "./parts/free-law.ts";

const MOST_PAIRS = 10;

/** Of two levels, the second says all. */
function tellingKeys(item: Item): readonly string[] {
  const keys = keysOf(item);
  return isCategorical(item) ? keys.slice(Number(keys.length === 2)) : keys.slice(0, 1);
}

/** A measurement's η in each class, and the variance that one row leaves it. */
function predictorsOf(item: Item, options: Options, estimates: Estimates): [number[], number[]] {
  const free = new FreeLaw(item, priorsOf(options));
  const [point, pair] = [new Float64Array(free.dimension), new Float64Array(2)];
  free.given.columns.set(free.law.columns.map(({ absent = 1 }) => absent));
  const classes = estimates.weights.map((_, k) => {
    free.load(
      point,
      keysOf(item).map((key) => estimates.items[item.name][key][k]),
      0,
    );
    free.move(point);
    free.law.derivatives(free.law.spread ? point[0] : free.law.mean(free.given), free.given, pair);
    return [point[0], Math.min(1 / pair[1] || 1, 4)];
  });
  return [classes.map(([eta]) => eta), classes.map(([, variance]) => variance)];
}

export function classContrasts(
  { options, encoding }: Fitted<Options, Encoding>,
  estimates: Estimates,
): Contrast[] {
  return encoding.items.flatMap((item) =>
    tellingKeys(item).map((key) => {
      const values = estimates.items[item.name][key];
      const [means, variances] = isCategorical(item)
        ? [values, values.map((p) => p * (1 - p) + 1e-9)]
        : predictorsOf(item, options, estimates);
      return {
        name: `items.${item.name}.${key}`,
        values,
        strength: separation(means, variances, estimates.weights),
      };
    }),
  );
}

export function classLabels({ encoding }: Fitted<Options, Encoding>): [string, string][] {
  return encoding.items.flatMap((item) =>
    keysOf(item).map((key): [string, string] => [
      `items.${item.name}.${key}`,
      `${item.name}: ${isCategorical(item) ? `probability of ${key}` : key}`,
    ]),
  );
}

export function describeGoodness({ rows, gSquared, chiSquared, df, pValue }: GoodnessOfFit): string {
  const test = pValue === undefined ? "" : `, p ${pValue < 0.001 ? "< 0.001" : `= ${pValue.toFixed(3)}`}`;
  return `G² is ${gSquared.toFixed(2)} on ${df.toLocaleString("en-US")} degrees of freedom${test}, and X² is ${chiSquared.toFixed(2)} (${Math.round(rows).toLocaleString("en-US")} complete rows).`;
}

export function classViews(
  { encoding: { items }, clusters }: Fitted<Options, Encoding>,
  estimates: Estimates,
  request: ViewRequest,
): View[] {
  const {
    standardErrors,
    summary,
    goodnessOfFit,
    bivariateResiduals = [],
  } = request.result as ClassResult & {
    summary?: Summary;
  };
  const classes = range(clusters);
  const errorOf = (name: string, key: string, k: number): number | undefined =>
    standardErrors?.items[name][key][k] ??
    summary?.[`items.${name}.${key}${clusters > 1 ? `[${k + 1}]` : ""}`]?.sd;
  const places = items.flatMap((item) => tellingKeys(item).map((key) => ({ item, key })));
  const profile = (
    yLabel: string,
    shown: typeof places,
    scaled: (item: Item, value: number) => number,
  ): TrajectoryPanel[] => {
    const curves = classes.map((k) => {
      const at = (errors: number): number[] =>
        shown.map(({ item, key }) =>
          scaled(item, estimates.items[item.name][key][k] + errors * (errorOf(item.name, key, k) ?? 0)),
        );
      return {
        cluster: k + 1,
        x: range(shown.length),
        y: at(0),
        lower: at(-1.96),
        upper: at(1.96),
      };
    });
    const categories = shown.map(({ item, key }) =>
      isCategorical(item) ? `${item.name}: ${key}` : item.name,
    );
    return shown.length > 1 ? [{ xLabel: "item", categories, yLabel, curves }] : [];
  };
  const panels = [
    ...profile(
      "probability",
      places.filter(({ item }) => isCategorical(item)),
      (_, p) => Math.min(Math.max(p, 0), 1),
    ),
    ...profile(
      "standardized mean",
      places.filter(({ item, key }) => key === "location" || item.family === "normal"),
      ({ center, scale }, value) => (value - center) / scale,
    ),
  ];
  const rows = items.flatMap((item) =>
    keysOf(item).map((key) => [
      item.name,
      key,
      ...estimates.items[item.name][key].map((value, k) => {
        const error = errorOf(item.name, key, k);
        const text = (number: number): string =>
          isCategorical(item) ? number.toFixed(3) : numeral(number, error);
        return error === undefined ? text(value) : `${text(value)} (${text(error)})`;
      }),
    ]),
  );
  const pairs = bivariateResiduals
    .slice(0, MOST_PAIRS)
    .map(({ columns, residual, df }) => [...columns, residual.toFixed(2), String(df)]);
  const views: View[] = [
    {
      type: "trajectories",
      title: "Profiles of the classes",
      note: "Each line is a class, with a band of 1.96 standard errors.",
      panels,
    },
    {
      type: "table",
      title: "Items by class",
      note: `The probability of each level, or the parameters of a measurement, with the ${summary ? "posterior sd" : "standard error, which an estimate on the boundary lacks"}.`,
      panels: [
        {
          columns: ["column", "level or parameter", ...classes.map((k) => `cluster ${k + 1}`)],
          rows,
        },
      ],
    },
    {
      type: "table",
      title: "Are the items independent within a class?",
      checking: true,
      note: `The largest bivariate residuals, which should be about 1 or less. ${goodnessOfFit ? describeGoodness(goodnessOfFit) : ""}`.trim(),
      panels: pairs.length > 0 ? [{ columns: ["column", "with", "residual", "df"], rows: pairs }] : [],
    },
  ];
  return views.filter((view) => view.panels.length > 0);
}
