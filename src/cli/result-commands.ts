import { type Command, Option } from "commander";
import { addCommand } from "./flags.ts";

/** The commands that judge, show and convert what a sampler has made. Each loads its code when it runs. */
export function addResultCommands(program: Command): void {
  addCommand(
    program,
    "diagnose <draws...>",
    "judge the draws of a run, a tidy CSV, CmdStan or JAGS",
    "diagnose output_1.csv output_2.csv --html draws.html",
  )
    .option("--html <file>", "also write a report with plots")
    .option("--details", "add HPD intervals, Gelman-Rubin, Geweke, Heidelberger-Welch and more")
    .option("--log-lik <name>", "the pointwise log-likelihoods, for WAIC and LOO (default: log_lik)")
    .option("--strict", "exit with code 3 unless the verdict passes")
    .action(async (draws, flags) => (await import("./diagnose.ts")).diagnoseCommand(draws, flags));

  addCommand(program, "report <run>", "write a run's report.html again", "report run")
    .option("--out <file>", "write it here instead of in the run folder")
    .action(async (run, flags) => (await import("./report.ts")).reportCommand(run, flags));

  addCommand(
    program,
    "export <run>",
    "convert a run for R, Python or ArviZ",
    "export run --to netcdf --out draws.nc",
  )
    .addOption(
      new Option("--to <format>", "the format").choices(["csv", "arrow", "netcdf"]).makeOptionMandatory(),
    )
    .requiredOption("--out <file>", "the file to write")
    .addOption(
      new Option("--what <part>", "what to export (default: the draws, or else the clusters)").choices([
        "draws",
        "clusters",
        "summary",
        "selection",
        "classification",
        "courses",
        "effects",
        "residuals",
      ]),
    )
    .option("--data <file>", "the data for effects, residuals or NetCDF (default: the file that was fitted)")
    .action(async (run, flags) => (await import("./export.ts")).exportCommand(run, flags));
}
