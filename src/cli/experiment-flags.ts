import { type Command, Option } from "commander";
import { addCommand, wholeNumber } from "./flags.ts";

export function addExperimentCommand(program: Command): void {
  const only = new Option("--only <seed>", "rerun the one replicate that has this seed in results.csv");
  addCommand(
    program,
    "experiment <plan>",
    "run a simulation study or a calibration",
    "experiment plan.json --out study",
  )
    .option("--out <dir>", "the folder for the results (default: runs/ and the plan's name)")
    .option(
      "--threads <n>",
      "the most threads to use (default: one per core, or 1 per Slurm task)",
      wholeNumber(1),
    )
    .option("--replicates <n>", "run this many instead of the plan's", wholeNumber(1))
    .option("--seed <n>", "use this seed instead of the plan's", wholeNumber(0))
    .option("--resume", "keep the replicates in the folder, and run the rest")
    .option("--force", "replace the experiment in the folder")
    .option("--strict", "exit with code 3 unless the verdict passes")
    .option("--status", "say how far the folder has come, and change nothing")
    .addOption(only.argParser(wholeNumber(0)).conflicts(["slurm", "status", "resume", "force"]))
    .option("--slurm", "submit the missing replicates as a job array, or collect them once all are done")
    .option("--partition <name>", "for sbatch")
    .option("--time <limit>", "for sbatch, per task")
    .option("--mem <size>", "for sbatch, per task")
    .option("--account <name>", "for sbatch")
    .option(
      "--tasks <n>",
      "the most tasks in the array (default: 100, and never above MaxArraySize)",
      wholeNumber(1),
    )
    .option("--wait", "stay until Slurm is done, then collect")
    .option("--dry-run", "print the job script, and submit nothing")
    .addOption(new Option("--array-task").hideHelp())
    .action(async (plan, flags) => (await import("./experiment.ts")).experimentCommand(plan, flags));
}
