import * as z from "zod";
import { argmax, range } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import { requireRoomToSimulate } from "../../core/limits.ts";
import type { Random } from "../../core/random.ts";
import { parseSyntax } from "../../tables/formula/syntax.ts";
import { asCell } from "../../tables/input.ts";
import type { Simulation } from "../family.ts";
import { TRUE_CLUSTER } from "../shared/mixture/simulation.ts";
import { matrixNormalSampler } from "../shared/normal/matrix-draws.ts";
import { parseDesign } from "../shared/options/requests.ts";
import { type Encoding, encodeOutcomes, intervalOf, latentRows, type Outcome } from "./encoding.ts";
import type { Options } from "./options.ts";
import type { Estimates } from "./parameters.ts";

const design = {
  times: z
    .array(z.union([z.string(), z.number()]))
    .min(1)
    .optional(),
};

/** Beyond this a Poisson mean is a mistake of scale: a count given where its log is wanted. */
const LARGEST_LOG_COUNT = 34;

const INVERSES: Readonly<Record<string, (value: number) => number>> = {
  log: Math.exp,
  log2: (value) => 2 ** value,
  log10: (value) => 10 ** value,
  log1p: Math.expm1,
};

/** The column that holds a simulated outcome: the one it was read from, if its response can be undone. */
export function sourceOf({ name, response, family }: Outcome): {
  column: string;
  undo?: (value: number) => number;
} {
  const node = parseSyntax(response);
  if (node.kind === "name") return { column: node.name };
  const argument = node.kind === "call" && node.args.length === 1 ? node.args[0].value : undefined;
  if (
    family !== "normal" ||
    node.kind !== "call" ||
    argument?.kind !== "name" ||
    !Object.hasOwn(INVERSES, node.name)
  )
    return { column: name };
  return { column: argument.name, undo: INVERSES[node.name] };
}

/** An outcome's value given its latent cells. Of several indicators above 0, the highest wins. */
function observe(
  { name, family, levels, reference }: Outcome,
  latent: number[],
  random: Random,
): string | number {
  const [value] = latent;
  if (family === "normal") return value;
  if (family === "poisson") {
    if (value < LARGEST_LOG_COUNT) return random.poisson(Math.exp(value));
    throw new InputError(
      `The count ${quote(name)} would be too large to draw. Its latent means are logs of counts.`,
    );
  }
  if (reference !== undefined) return asCell(levels[argmax(latent.toSpliced(reference, 0, 0))]);
  return asCell(levels.find((_, level) => value <= intervalOf(level, levels.length)[1]) as string);
}

export const simulation: Simulation<Options, Encoding, Estimates> = {
  encode(model, request) {
    const { times = model.order?.[model.time] ?? [] } = parseDesign(request, design);
    return { outcomes: encodeOutcomes(model), times: times.map(String) };
  },
  draw(
    { options: model, encoding },
    { weights, means, variableCovariances, timeCovariances },
    { random, units },
  ) {
    const { outcomes } = encoding;
    const count = timeCovariances[0].length;
    requireRoomToSimulate(units, count, outcomes.length);
    const times = range(count).map((t) => asCell(encoding.times[t] ?? String(t + 1)));
    const latent = latentRows(outcomes);
    const rows = outcomes.map((_, outcome) =>
      range(latent.length).filter((j) => latent[j].outcome === outcome),
    );
    const sources = outcomes.map(sourceOf);
    const samplers = means.map((mean, k) =>
      matrixNormalSampler(mean, variableCovariances[k], timeCovariances[k]),
    );
    return range(units).flatMap((i) => {
      const k = random.categorical(weights);
      const cells = samplers[k](random);
      return times.map((time, t) => {
        const values = sources.map(({ column, undo }, o) => {
          const value = observe(
            outcomes[o],
            rows[o].map((j) => cells[j][t]),
            random,
          );
          return [column, undo ? undo(value as number) : value];
        });
        return Object.fromEntries([
          [model.unit, i + 1],
          [model.time, time],
          ...values,
          [TRUE_CLUSTER, k + 1],
        ]);
      });
    });
  },
};
