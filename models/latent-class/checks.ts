// docs/guides/checks.md lists the findings.
import { range } from "../../core/arrays.ts";
import { plural, quote } from "../../core/errors.ts";
import type { Checked, CheckRequest, Identification } from "../checks.ts";
import type { Fitted } from "../family.ts";
import { cellCount, spareCells } from "./goodness.ts";
import type { Encoding, Item } from "./items.ts";
import type { Options } from "./options.ts";
import type { ClassResult } from "./outputs.ts";
import { type Estimates, freeParameters } from "./parameters.ts";

/** The chance of a false finding, shared out among all the pairs. */
const FALSE_ALARMS = 0.01;
const MOST_NAMED = 5;

export async function checkDependence({
  fitted,
  result,
}: CheckRequest<Options, Encoding, Estimates>): Promise<Checked> {
  const { length } = fitted.encoding.items;
  const { bivariateResiduals = [] } = result as ClassResult;
  const pairs = (length * (length - 1)) / 2;
  const dependent = bivariateResiduals.filter(({ pValue }) => pValue < FALSE_ALARMS / pairs);
  if (dependent.length === 0) return { findings: [] };
  const named = dependent
    .slice(0, MOST_NAMED)
    .map(({ columns, residual }) => `${columns.map(quote).join(" and ")} (${residual.toFixed(1)})`);
  const text =
    `Items depend on each other within a class, in ${dependent.length} of ${plural(pairs, "pair")}. By their bivariate ` +
    `residuals, which should be about 1 or less, the worst ${named.length > 1 ? "are" : "is"} ${named.join(", ")}. ` +
    "The model takes items as independent, so its classes look more certain than they are, and extra ones may only stand for this dependence. " +
    "Compare more classes; or, where two items ask the same thing, combine them into one or leave one out.";
  return { findings: [{ kind: "local-dependence", text }] };
}

/** Why categorical items cannot identify so many classes, if they cannot. */
export function identificationObstacle(items: readonly Item[], clusters: number): string | undefined {
  const cells = cellCount(items);
  if (clusters === 1 || cells === Infinity) return undefined;
  if (spareCells(items, clusters) < 0)
    return `The model has ${plural(clusters * (freeParameters(items) + 1) - 1, "free parameter")}, but the table of its items has only ${cells - 1} free cells`;
  if (items.length < 3) return "Two items cannot identify classes, however many levels they have";
  if (clusters === 3 && items.length === 4 && cells === 16)
    return "Four yes/no items cannot identify three classes, though their table has cells enough";
  return undefined;
}

/** Known labels and covariates can identify what the items alone cannot. */
export function identifyClasses({
  options,
  encoding: { items },
  clusters,
}: Fitted<Options, Encoding>): Identification {
  const cause = options.labels || options.membership ? undefined : identificationObstacle(items, clusters);
  if (!cause) return { findings: [] };
  const most = range(clusters).findIndex((k) => identificationObstacle(items, k + 1));
  const text = `${cause}. Many different estimates fit equally well, so these mean nothing. Fit at most ${plural(most, "cluster")}, or add items.`;
  return { findings: [{ kind: "unidentified", text }], most };
}
