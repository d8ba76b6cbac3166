#!/usr/bin/env node
import { reportFailure } from "./cli/failure.ts";
import { guardOutput } from "./cli/output.ts";
import { needsSupervisor, obeySupervisor, supervise } from "./cli/supervisor.ts";

const entry = new URL(import.meta.url);
guardOutput();
if (needsSupervisor(entry)) supervise(entry);
else {
  obeySupervisor();
  const [{ CommanderError }, { program }] = await Promise.all([
    import("commander"),
    import("./cli/program.ts"),
  ]);
  await program.parseAsync().catch((error) => {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
    else reportFailure(error);
  });
}
