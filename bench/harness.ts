import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Result } from "../src/index.ts";

/** Scratch files, and the compiled Stan model. Not in git. */
export const CACHE = resolve("bench/.cache");
export const CLI = resolve("dist/cli.js");
mkdirSync(CACHE, { recursive: true });

/** A file of the reference data, which are not in git. */
export function sharedFile(path: string): string {
  const file = resolve(process.env.LATENTMIX_SHARED ?? "../shared", path);
  if (existsSync(file)) return file;
  throw new Error(`${file} is missing. Set LATENTMIX_SHARED to the folder of the reference data.`);
}

export interface Measured {
  readonly stdout: string;
  /** User plus system time of the process and all its threads. */
  readonly cpu: number;
  readonly wall: number;
  readonly megabytes: number;
}

/** Runs a program to its end under GNU time. Numerical libraries are held to one thread. */
export function measure(program: string, ...args: string[]): Measured {
  const report = join(CACHE, "time.txt");
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  const run = spawnSync("/usr/bin/time", ["-f", "%U %S %e %M", "-o", report, program, ...args], {
    env,
    encoding: "utf8",
    maxBuffer: 2e9,
  });
  if (run.status !== 0) {
    throw new Error(
      `${program} ${args.join(" ")} failed. bench/README.md lists the packages needed.\n${run.error ?? run.stderr}`,
    );
  }
  const [user, system, wall, kilobytes] = readFileSync(report, "utf8").trim().split(" ").map(Number);
  return { stdout: run.stdout, cpu: user + system, wall, megabytes: kilobytes / 1024 };
}

export function latentmix(...args: string[]): Measured {
  return measure(process.execPath, CLI, ...args);
}

/** The whole command on a spec, with seed 1. `result` is the text of result.json. */
export function fitCommand(
  name: string,
  spec: object,
  threads: number,
  cli = CLI,
): Measured & { readonly result: string } {
  const path = join(CACHE, `${name}.json`);
  writeFileSync(path, JSON.stringify({ ...spec, seed: 1 }));
  const out = join(CACHE, name);
  const measured = measure(
    process.execPath,
    cli,
    "fit",
    path,
    "--out",
    out,
    "--force",
    "--threads",
    String(threads),
  );
  return { ...measured, result: readFileSync(join(out, "result.json"), "utf8") };
}

/** Runs a script in bench/peers/, and reads the JSON on its last line. */
export function peer<Output>(script: string, ...args: (string | number)[]): Output {
  const { stdout } = measure(
    script.endsWith(".py") ? "/usr/bin/python3" : "Rscript",
    join("bench/peers", script),
    ...args.map(String),
  );
  return JSON.parse(stdout.trim().split("\n").at(-1) ?? "");
}

/** The built library, which is what users run. */
export function library(): Promise<typeof import("../src/index.ts")> {
  return import(resolve("dist/index.js"));
}

export interface FirstFit extends Required<Pick<Result, "summary" | "criteria">> {
  readonly cpu: number;
}

/**
 * One fit on one thread in a new process, so that compiling our code counts, as it does for a user. Like a peer's time,
 * it leaves out loading the program and the data. `data` may be a file's path, and the model the name of one in the suites.
 */
export function firstFit(spec: object, data: unknown): FirstFit {
  const path = join(CACHE, "first-fit.json");
  writeFileSync(path, JSON.stringify({ spec, data }));
  return JSON.parse(measure(process.execPath, "--import", "tsx", "bench/first-fit.ts", path).stdout);
}

/** CPU seconds that this process spends on `work`. */
export async function cpuSeconds(work: () => unknown): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export interface Sampled {
  readonly cpu_seconds: number;
  readonly min_ess_bulk: number;
  readonly median_ess_bulk: number;
  readonly min_ess_tail: number;
}

/** Our run in the form of a peer's, over the quantities whose names are `wanted`. */
export function asSampled(
  { cpu, summary }: Pick<FirstFit, "cpu" | "summary">,
  wanted: (name: string) => boolean = () => true,
): Sampled {
  const rows = Object.entries(summary).flatMap(([name, row]) => (wanted(name) ? [row] : []));
  const bulk = rows.map(({ essBulk }) => essBulk ?? 0);
  const min_ess_tail = Math.min(...rows.map(({ essTail }) => essTail ?? 0));
  return { cpu_seconds: cpu, min_ess_bulk: Math.min(...bulk), median_ess_bulk: median(bulk), min_ess_tail };
}

/** The least ESS per CPU second. Overrelaxation raises the bulk ESS far more than that of the tails, so both are shown. */
export const bulkRate = (run: Sampled): number => run.min_ess_bulk / run.cpu_seconds;
export const tailRate = (run: Sampled): number => run.min_ess_tail / run.cpu_seconds;

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((total, value) => total + Math.log(value), 0) / values.length);
}

export const PBC = resolve("examples/pbc/pbc910.csv");
let jags: Sampled | undefined;

/** JAGS's 10,000 iterations of the one-cluster PBC model: the yardstick of several jobs. Run once. */
export function jagsBaseline(): Sampled {
  jags ??= peer<Sampled>("jags-pbc910.R", PBC, 10_000, 1);
  return jags;
}

/** One line of the benchmark's table. The figure is `ours / other`, or `ours` where there is no other. */
export interface Line {
  readonly what: string;
  readonly ours: number;
  readonly other?: readonly [name: string, value: number];
  readonly atLeast?: number;
  readonly atMost?: number;
}

/** Each file in bench/jobs/ has one as its default export. */
export type Job = () => AsyncGenerator<Line>;
