// What no amount of sampling can settle: more parameters than patterns of answers, and terms that separate an outcome.
import { range, sum } from "../../../core/arrays.ts";
import { plural, quote } from "../../../core/errors.ts";
import { type Units, unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import type { Finding, Identification } from "../../checks.ts";
import { responseValues } from "../../shared/reading/outcomes.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import { compete } from "../events/encoding.ts";
import { eventObservations } from "../events/observations.ts";
import { spellsOf } from "../events/spells.ts";
import { type Observations, observationsOf } from "../observations.ts";
import { type Panel, stemsOf } from "../parameters.ts";

/** The ways in which `rows` answers can fall on `levels` levels, in any order. */
function tallies(rows: number, levels: number): number {
  return range(levels - 1).reduce((ways, j) => (ways * (rows + j + 1)) / (j + 1), 1);
}

function mostRows({ unit }: Observations): number {
  let [most, run] = [0, 0];
  for (let row = 0; row < unit.length; row++) {
    run = row > 0 && unit[row] === unit[row - 1] ? run + 1 : 1;
    most = Math.max(most, run);
  }
  return most;
}

function hasNoCovariates({ levels, perCluster, common, random, offset }: OutcomeEncoding): boolean {
  const columns = [perCluster, common, random].flatMap((design) => design.columns);
  return levels.length > 0 && !offset && columns.every(({ factors }) => factors.length === 0);
}

/** The terms on which all of one level lie at or below all of the other. */
function separating(outcome: OutcomeEncoding, { y, perCluster, common }: Observations): Finding[] {
  if (outcome.levels.length !== 2) return [];
  const terms = [...outcome.perCluster.columns, ...outcome.common.columns];
  return [...perCluster, ...common].flatMap((column, j) => {
    const [least, most] = [Infinity, -Infinity].map((start) => [start, start]);
    for (let row = 0; row < y.length; row++) {
      least[y[row]] = Math.min(least[y[row]], column[row]);
      most[y[row]] = Math.max(most[y[row]], column[row]);
    }
    const varies = Math.min(...least) < Math.max(...most);
    if (!varies || (most[0] > least[1] && most[1] > least[0])) return [];
    const text =
      `The term ${quote(terms[j].name)} separates ${quote(outcome.name)}: its values under the two levels do not overlap. ` +
      "The likelihood rises for ever with its coefficient, whose size therefore comes from the prior. Remove the term, " +
      "or join its rare level with another.";
    return [{ kind: "separation", outcome: outcome.name, text }];
  });
}

/** Terms at one of whose ends all the events lie, and clusters that rest on one time for each unit. */
function eventFindings(
  { encoding: { outcomes, events = [] }, clusters }: Panel,
  table: Table,
  units: Units,
): Finding[] {
  const findings = events.flatMap((event): Finding[] => {
    const { y, perCluster, common } = eventObservations(
      event,
      table,
      units,
      spellsOf(event.spell, table, units),
    );
    const terms = [...event.perCluster.columns, ...event.common.columns];
    return [...perCluster, ...common].flatMap((column, j) => {
      const value = column[y.indexOf(1)];
      const oneSided = column.some((other) => other < value) !== column.some((other) => other > value);
      if (!oneSided || column.some((other, row) => y[row] === 1 && other !== value)) return [];
      const text =
        `The event ${quote(event.name)} occurs only where the term ${quote(terms[j].name)} is ${value}. The likelihood rises ` +
        "for ever with its coefficient, so the size of the hazard ratio comes from the prior. Remove the term, or join its " +
        "level or period with another.";
      return [{ kind: "separation", outcome: event.name, text }];
    });
  });
  if (clusters === 1 || outcomes.length > 0 || !events.every((event) => compete(event, events[0])))
    return findings;
  const text =
    "Each unit has one time and no other outcome, so the clusters are told apart only by the form of the baseline: one " +
    "population with another hazard gives the same data. Add repeated measures, or fit one cluster.";
  return [...findings, { kind: "unidentified", text }];
}

/** Without covariates, answers in levels are a table of patterns, whose shares are all that the data can tell. */
export function identifyPanel(panel: Panel, table: Table): Identification {
  const { outcomes, events, membership } = panel.encoding;
  const units = unitsOf(table, panel.options.unit);
  const discrete = outcomes.filter(({ levels }) => levels.length > 0);
  const observed = discrete.map((one) => observationsOf(one, table, units, responseValues(one, table)));
  const findings = discrete.flatMap((outcome, j) => separating(outcome, observed[j]));
  if (events) return { findings: [...findings, ...eventFindings(panel, table, units)] };
  if (membership || !outcomes.every(hasNoCovariates)) return { findings };
  const patterns = outcomes.reduce(
    (ways, { levels }, j) => ways * tallies(mostRows(observed[j]), levels.length),
    1,
  );
  const parameters = (clusters: number): number =>
    sum(stemsOf({ ...panel, clusters }).map(({ varies }) => (varies ? clusters : 1))) - Number(clusters > 1);
  if (panel.clusters === 1 || parameters(panel.clusters) < patterns) return { findings };
  const most =
    range(panel.clusters).findLast((clusters) => clusters > 0 && parameters(clusters) < patterns) ?? 1;
  const text =
    `With ${panel.clusters} clusters the model has ${parameters(panel.clusters)} parameters, but the outcomes have only ` +
    `${patterns} patterns of answers, which can identify ${patterns - 1}. Many different clusterings fit equally well, and ` +
    `neither more draws nor more units will tell them apart. Fit at most ${plural(most, "cluster")}, or add outcomes.`;
  return { findings: [...findings, { kind: "unidentified", text }], most };
}
