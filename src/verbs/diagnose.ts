import * as z from "zod";
import { InputError, refusePromise } from "../../core/errors.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import { type DiagnoseOptions, type Diagnosis, diagnoseDraws } from "../../diagnostics/diagnosis.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import { type SamplerOutput, samplerOutput } from "../../diagnostics/sampler-output.ts";
import { chainsOfTable, checkedDraws } from "../../diagnostics/tidy.ts";
import { type Data, toTable } from "../../tables/input.ts";
import { keptDraws, type Result } from "../result/result.ts";

const diagnoseOptions = optionsOf({ details: z.boolean().optional(), logLik: z.string().min(1).optional() });

function isResult(source: unknown): source is Result {
  return typeof (source as Result)?.format === "number";
}

function isDraws(source: unknown): source is Draws {
  return typeof (source as Draws)?.chains === "number" && Array.isArray((source as Draws).names);
}

function outputOf(source: Result | Draws | Data): SamplerOutput {
  refusePromise(source, "the fit or draws");
  if (isDraws(source)) {
    const { values = [] } = source;
    return {
      draws: checkedDraws({
        ...source,
        values: values instanceof Float64Array ? values : Float64Array.from(values),
      }),
    };
  }
  if (!isResult(source)) return samplerOutput({ chains: chainsOfTable(toTable(source)) });
  if (source.spec.method.type === "mcmc") return { draws: checkedDraws(keptDraws(source)) };
  throw new InputError(
    'This fit has no draws to diagnose: its own verdict says whether it converged. For draws, use the method "mcmc".',
  );
}

/**
 * Summarizes and judges the draws of any sampler: those of a fit, or a table with a row per draw, a column per
 * quantity, and the chain in `.chain`. A fit keeps its own verdict, which has also compared the chains' clusters.
 *
 * @example
 * const { summary, verdict } = await diagnose({ ".chain": chain, mu, sigma });
 */
export async function diagnose(
  source: Result | Draws | Data,
  options: DiagnoseOptions = {},
): Promise<Diagnosis> {
  const asked = parse(diagnoseOptions, options, "the options of diagnose");
  const diagnosis = diagnoseDraws(outputOf(source), asked);
  return isResult(source) ? { ...diagnosis, verdict: source.verdict } : diagnosis;
}
