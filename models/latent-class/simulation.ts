import { range } from "../../core/arrays.ts";
import { requireRoomToSimulate } from "../../core/limits.ts";
import type { Random } from "../../core/random.ts";
import { toTable } from "../../tables/input.ts";
import type { Cell, Table } from "../../tables/table.ts";
import type { Simulation } from "../family.ts";
import { drawWeights, unfixedPriors } from "../shared/mixture/prior-draws.ts";
import { TRUE_CLUSTER } from "../shared/mixture/simulation.ts";
import { parseDesign } from "../shared/options/requests.ts";
import { cellsToWrite, columnsRead } from "../shared/reading/cells.ts";
import { lawColumns } from "../shared/reading/outcomes.ts";
import { type Encoding, type Item, isCategorical, learnItems } from "./items.ts";
import { type Options, type Priors, priorsOf } from "./options.ts";
import { byItem, type Estimates, flatten } from "./parameters.ts";
import { FreeLaw } from "./parts/free-law.ts";

/** Draws an item in class k. The trials or bounds that its law reads are those of a row of `design`. */
function samplerOf(
  item: Item,
  estimates: Estimates,
  priors: Priors,
  design: Table,
): (k: number, row: number, random: Random) => Cell {
  const classes = estimates.weights.map((_, k) => flatten([item], estimates, k));
  if (isCategorical(item)) {
    const numeric = item.levels.every((level) => String(Number(level)) === level);
    const cells = numeric ? item.levels.map(Number) : item.levels;
    return (k, _, random) => cells[random.categorical(classes[k])];
  }
  const free = new FreeLaw({ ...item, center: 0, scale: 1 }, priors);
  const columns = lawColumns({ ...item, response: "0" }, design);
  const point = new Float64Array(free.dimension);
  return (k, row, random) => {
    free.load(point, classes[k], 0);
    free.move(point);
    free.given.columns.set(columns.map((column) => column[row]));
    return free.given.columns.some(Number.isNaN) ? null : free.law.draw(random, free.given);
  };
}

export const simulation: Simulation<Options, Encoding, Estimates> = {
  encode(options, request) {
    parseDesign(request, {});
    const { data } = request;
    return {
      items: learnItems(options, options.columns.every((name) => data?.has(name)) ? data : undefined).items,
    };
  },
  draw({ options, encoding: { items } }, estimates, { random, units, data }) {
    requireRoomToSimulate(units, 1, items.length);
    const design = data ?? toTable({ [TRUE_CLUSTER]: [1] });
    const samplers = items.map((item) => samplerOf(item, estimates, priorsOf(options), design));
    const copied = columnsRead(items.flatMap(({ columns = {} }) => Object.values(columns))).map(
      (name) => [name, cellsToWrite(design, name)] as const,
    );
    return range(units).map((i) => {
      const [k, row] = [random.categorical(estimates.weights), i % design.rows];
      return Object.fromEntries([
        ...copied.map(([name, cells]) => [name, cells[row]]),
        ...items.map(({ name }, j) => [name, samplers[j](k, row, random)]),
        [TRUE_CLUSTER, k + 1],
      ]);
    });
  },
  prior({ options, encoding: { items }, clusters }, { random }) {
    if (!items.every(isCategorical))
      throw unfixedPriors(
        'Only those of categorical items do not: give each column its "levels" in model.families.',
      );
    const priors = priorsOf(options);
    const classes = range(clusters).map(() =>
      items.flatMap(({ levels }) => drawWeights(random, levels.length, priors.levels.concentration)),
    );
    return {
      weights: drawWeights(random, clusters, priors.weights.concentration),
      items: byItem(items, classes),
    };
  },
};
