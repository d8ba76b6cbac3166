// A large panel is read once, and all threads of a fit work from that one copy.
import { sum } from "../../core/arrays.ts";
import { shared as inSharedMemory, shareArrays } from "../../core/shared-memory.ts";
import type { LawParameter } from "../../distributions/outcome/parameter.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { standardizedFeatures } from "../../samplers/partitions.ts";
import type { Table } from "../../tables/table.ts";
import { type OutcomeData, type PanelData, prepareEvents } from "./data.ts";
import { unitFeatures } from "./features.ts";
import type { Options } from "./options.ts";

/** A law is code, which cannot travel. All that the data add to it is the ranges of its parameters. */
type SharedOutcome = Omit<OutcomeData, "law"> & { readonly ranges: readonly LawParameter["range"][] };

/** Without the events, whose laws owe more to the data, and whose rows are few. */
export type SharedPanel = Omit<PanelData, "options" | "outcomes"> & {
  readonly outcomes: readonly SharedOutcome[];
};

export function sharePanel(data: PanelData): SharedPanel {
  const { options: _, outcomes, ...rest } = data;
  const measured = outcomes.slice(0, data.encoding.outcomes.length);
  const features = unitFeatures(data);
  const standardized = standardizedFeatures(features);
  shareArrays([
    features,
    standardized,
    ...measured.flatMap(({ observations, stacked }) => [observations, stacked]),
  ]);
  return {
    ...rest,
    features,
    standardized,
    outcomes: measured.map(({ law, ...own }) => ({
      ...own,
      responses: inSharedMemory(own.responses),
      ranges: law.parameters.map(({ range }) => range),
    })),
  };
}

export function panelFrom(shared: SharedPanel, options: Options, table: Table): PanelData {
  const measured = shared.outcomes.map(({ ranges, ...own }): OutcomeData => {
    const law = lawOf(own.encoding);
    const parameters = law.parameters.map((parameter, j) => ({ ...parameter, range: ranges[j] }));
    return { ...own, law: { ...law, parameters } };
  });
  return { ...shared, options, outcomes: [...measured, ...prepareEvents(shared, options, table)] };
}

/** Roughly what a chain's shards take: each outcome's columns twice, the design twice more, and working columns. */
export function chainBytes({ outcomes }: PanelData): number {
  const effects = sum(outcomes.map(({ shape }) => shape.effects));
  const numbers = outcomes.map(
    ({ stacked: { y, random, columns, fixed } }) =>
      y.length * (2 * (2 + random.length + columns.length) + 4 * fixed.length + effects + 12),
  );
  return 8 * sum(numbers);
}
