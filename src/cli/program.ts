// Only the names and flags of the commands. Each loads its code when it runs, so that --help is quick.
import { Command, Option } from "commander";
import { description, version } from "../../package.json";
import { addExperimentCommand } from "./experiment-flags.ts";
import { addCommand, jsonObject, wholeNumber } from "./flags.ts";
import { addResultCommands } from "./result-commands.ts";

export const program = new Command("latentmix").description(description).version(version).exitOverride();

function withFitFlags(command: Command): Command {
  return command
    .option("--seed <n>", "use this seed instead of the spec's", wholeNumber(0))
    .option(
      "--threads <n>",
      "the most threads to use (default: one per core, as far as free memory allows)",
      wholeNumber(1),
    )
    .addOption(
      new Option("--resume", "go on with a stopped run, or extend a finished one").conflicts("force"),
    )
    .option("--force", "replace the run that is in the folder")
    .option("--strict", "exit with code 3 unless the verdict passes");
}

withFitFlags(
  addCommand(program, "example [name]", "list the examples, or copy one out and run it", "example pbc"),
)
  .option("--out <dir>", "the folder for the example and its run (default: its name)")
  .action(async (name, flags) => (await import("./example.ts")).exampleCommand(name, flags));

addCommand(
  program,
  "init <data>",
  "draft a spec for a data file, and say why",
  "init visits.xlsx --outcomes weight,pain",
)
  .option("--out <spec>", "the file to write, which must be new (default: spec.json)")
  .option("--unit <column>", 'the column of ids, or "none" if each row is a unit')
  .option("--time <column>", 'the column of times, a name for those of a wide table, or "none"')
  .option("--outcomes <columns>", "the columns that define the clusters, with commas between them")
  .option("--case-weights <column>", 'the column that counts how often each row occurs, or "none"')
  .option("--read <json>", 'how to read the file, as under "read" in a spec', jsonObject)
  .action(async (data, flags) => (await import("./init.ts")).initCommand(data, flags));

withFitFlags(addCommand(program, "fit <spec>", "fit the model of a spec", "fit spec.json --out run"))
  .option("--data <file>", "use this data file instead of the spec's")
  .option("--out <dir>", "the run folder (default: a new one in runs/)")
  .action(async (spec, flags) => (await import("./fit.ts")).fitCommand(spec, flags));

addResultCommands(program);

addCommand(program, "predict <run>", "classify new units under a saved run", "predict run --data new.csv")
  .requiredOption("--data <file>", "the new units")
  .option("--out <file>", "also write the clusters as CSV")
  .option("--read <json>", 'how to read that file, as under "read" in a spec', jsonObject)
  .option("--draws <n>", "posterior draws to average over (default: 200)", wholeNumber(1))
  .option("--effects", "longitudinal: add each unit's random effects")
  .option("--residuals", "longitudinal: add each observed cell's fitted values and residual")
  .option("--options <json>", "the model's own options, as a JSON object", jsonObject)
  .action(async (run, flags) => (await import("./predict.ts")).predictCommand(run, flags));

addCommand(
  program,
  "relate <run>",
  "relate a run's clusters to other columns",
  'relate run --data study.csv --outcomes cost,years:died --predictors "age + sex"',
)
  .requiredOption("--data <file>", "the other columns, matched by id or by row")
  .option("--outcomes <columns>", "columns to describe by cluster; TIME:STATUS=EVENT gives survival")
  .option("--predictors <formula>", "columns that predict the cluster")
  .option("--out <file>", "also write the figures, as .csv or .html")
  .option("--read <json>", 'how to read the data, as under "read" in a spec', jsonObject)
  .option("--fitted <file>", "the data that were fitted, if they have moved")
  .action(async (run, flags) => (await import("./relate.ts")).relateCommand(run, flags));

addCommand(
  program,
  "simulate <source>",
  "draw new data from a run, or from a spec with parameters",
  "simulate run --out new.csv",
)
  .option("--units <n>", "how many units", wholeNumber(1))
  .option("--data <file>", "covariates and times to simulate at")
  .option("--seed <n>", "use this seed instead of the source's", wholeNumber(0))
  .option("--out <file>", "write the CSV here instead of printing it")
  .action(async (source, flags) => (await import("./simulate.ts")).simulateCommand(source, flags));

addCommand(
  program,
  "compare <runs...>",
  "rank saved runs of the same data by BIC",
  "compare normal heavy-tailed",
).action(async (runs, flags) => (await import("./compare.ts")).compareCommand(runs, flags));

addExperimentCommand(program);
