import { spawn } from "node:child_process";
import { hash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { deserialize } from "node:v8";
import { onTestFinished } from "vitest";
import { readRecords } from "../../src/node/records.ts";
import { CLI } from "./run.ts";

const FAST_CLOCK = "const now = performance.now.bind(performance); performance.now = () => 30 * now();";

/** Starts the built command in `folder`, to be signalled. Its clock runs fast, so it stores its work often. */
export function launch(folder: string, ...args: string[]) {
  const child = spawn(process.execPath, ["--import", `data:text/javascript,${FAST_CLOCK}`, CLI, ...args], {
    cwd: folder,
    stdio: ["ignore", "ignore", "pipe"],
  });
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  const ended = new Promise((resolve) => child.on("close", (status) => resolve({ status, stderr })));
  onTestFinished(() => void child.kill("SIGKILL"));
  return {
    ended,
    child,
    async until(condition: () => unknown) {
      while (!condition()) {
        if (child.exitCode !== null) throw new Error(`The command ended too soon. ${stderr}`);
        await sleep(10);
      }
    },
    stop(signal: NodeJS.Signals) {
      child.kill(signal);
      return ended;
    },
  };
}

/** The entries of a run's checkpoint whose keys start with `prefix`. */
export function entries(run: string, prefix: string) {
  try {
    return readdirSync(join(run, "checkpoint"))
      .filter((name) => name.startsWith(prefix) && name.endsWith(".state"))
      .map((name) => join(run, "checkpoint", name))
      .map((path) => deserialize([...readRecords(path, statSync(path).size)][0]));
  } catch {
    return [];
  }
}

/** The sweeps that all the chains of a run have stored. */
export const sweepsStored = (run: string) =>
  entries(run, "chain").reduce((total, { checkpoint }) => total + checkpoint.sweeps, 0);

/** The hashes of the files of a run that hold no time or path. */
export const outputs = (run: string) =>
  Object.fromEntries(
    readdirSync(run)
      .filter((name) => !["run.json", "checkpoint"].includes(name))
      .map((name) => [name, hash("sha256", readFileSync(join(run, name)))]),
  );
