import { InputError } from "../../core/errors.ts";
import { writeAtomically } from "../node/files.ts";
import { modelOfRun, readDataFor } from "../node/model-files.ts";
import { load, membershipsCsv } from "../node/run-folder.ts";
import { predict } from "../predict.ts";
import { describePrediction } from "./prediction-screen.ts";
import { printable } from "./text.ts";

interface PredictFlags {
  readonly data: string;
  readonly out?: string;
  readonly draws?: number;
  readonly options?: string;
  readonly read?: string;
  readonly json?: boolean;
}

function parseObject(flag: string, text = "{}"): object {
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError(
      `In ${flag}: this is not valid JSON. Write an object in quotation marks, as in '{"key": true}'.`,
    );
  }
}

export async function predictCommand(run: string, flags: PredictFlags): Promise<void> {
  const options = { ...parseObject("--options", flags.options), ...(flags.draws && { draws: flags.draws }) };
  const result = await load(run);
  const data = await readDataFor(result.spec.model, flags.data, parseObject("--read", flags.read));
  const prediction = await predict(result, data, {
    ...options,
    model: await modelOfRun(run, result.spec.model),
  });
  if (flags.out) await writeAtomically(flags.out, membershipsCsv(prediction));
  for (const warning of (prediction.warnings as string[] | undefined) ?? [])
    console.error(`warning: ${printable(warning)}`);
  console.log(flags.json ? JSON.stringify(prediction) : describePrediction(prediction));
}
