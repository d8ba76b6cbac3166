import { existsSync, mkdirSync, readdirSync, rmdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { InputError } from "../../core/errors.ts";
import type { Table } from "../../tables/table.ts";
import type { DrawLog, Journal } from "../fitting/journal.ts";
import type { Result } from "../result/result.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { Draft, explainedNow, readJson } from "./files.ts";
import type { Lock } from "./lock.ts";
import { changesBetween, describeChanges, isExtension, type Plan, planOf } from "./plan.ts";
import { damaged, FileLog, readRecords, recordOf } from "./records.ts";

/** Entries are stored this often: soon at first, then at the longer interval. */
const SHORTEST_WAIT = 500;
const LONGEST_WAIT = 5000;
const OWN_FILE = /^(plan\.json|[\w-]+\.(state|draws))(\.\d+\.tmp)?$/;

const folderIn = (run: string): string => join(run, "checkpoint");

function filesIn(run: string): string[] {
  const folder = folderIn(run);
  return existsSync(folder) ? readdirSync(folder).filter((name) => OWN_FILE.test(name)) : [];
}

/** Whether the run folder holds any work that could be resumed. */
export function hasCheckpoint(run: string): boolean {
  return filesIn(run).some((name) => name.endsWith(".state"));
}

/** Whether the run folder says what its checkpoint is a checkpoint of. */
export function isResumable(run: string): boolean {
  return filesIn(run).includes("plan.json");
}

export function removeCheckpoint(run: string): void {
  const folder = folderIn(run);
  // The plan goes first: without it, what is left of the rest is never read.
  for (const name of ["plan.json", ...filesIn(run)]) rmSync(join(folder, name), { force: true });
  if (existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
}

export async function readPlan(run: string): Promise<Plan | undefined> {
  const path = join(folderIn(run), "plan.json");
  if (!existsSync(path)) return undefined;
  const plan = (await readJson(path)) as Plan;
  if (typeof plan?.spec?.seed !== "number" || !Array.isArray(plan.columns)) throw damaged(path);
  return plan;
}

/** The journal of a run folder. Nothing there is touched until the fit has work to store. */
export class Checkpoint implements Journal {
  readonly inMemory = false;
  /** Whether the folder held this very run, finished. */
  wasFinished = false;
  private plan?: Plan;
  /** Whether the entries on disk belong to this fit. */
  private continues = false;
  private begun = false;
  private readonly pending = new Map<string, unknown>();
  private readonly forgotten = new Set<string>();
  private readonly logs: FileLog[] = [];
  private readonly started = performance.now();
  private stored = this.started;

  constructor(
    private readonly run: string,
    private readonly lock: Lock,
    /** The plan of the run to go on with. */
    private readonly earlier: Plan | undefined,
    private readonly load: (run: string) => Promise<Result>,
  ) {}

  async open(spec: ResolvedSpec, table: Table): Promise<Result | undefined> {
    const { earlier, run } = this;
    const plan = planOf(spec, table);
    this.plan = plan;
    if (!earlier) return undefined;
    const refuse = (cause: string, fix: string): never => {
      throw new InputError(
        `Cannot resume ${run}: ${cause}. ${fix}, choose another folder, or start again with --force.`,
      );
    };
    if (earlier.latentmix !== plan.latentmix || earlier.format !== plan.format) {
      refuse(
        `it was begun by latentmix ${earlier.latentmix}, and this is ${plan.latentmix}`,
        "Use that version",
      );
    }
    const changes = changesBetween(earlier.spec, plan.spec);
    const refused = changes.filter((change) => !isExtension(change));
    if (refused.length > 0) refuse(describeChanges(refused, earlier, plan), "Undo the change");
    // A search that is allowed more may choose among its starts differently, so it begins again.
    this.continues = changes.length === 0 || spec.method.type === "mcmc";
    if (changes.length > 0 || !earlier.finished) return undefined;
    // A finished run whose files are missing or damaged is written again.
    const finished = await this.load(run).catch((error) => {
      if (error instanceof InputError) return undefined;
      throw error;
    });
    this.wasFinished = finished !== undefined;
    return finished;
  }

  /** Whether the folder has stored work of this fit, and not of one that it is to replace. */
  get holdsThisFit(): boolean {
    return this.continues && hasCheckpoint(this.run);
  }

  get<Value>(key: string): Value | undefined {
    if (this.pending.has(key)) return this.pending.get(key) as Value;
    const path = this.path(`${key}.state`);
    if (!this.continues || !existsSync(path)) return undefined;
    const [content] = readRecords(path, Math.max(statSync(path).size, 1));
    try {
      return deserialize(content);
    } catch {
      throw new InputError(
        `The checkpoint ${path} was written by a later Node.js. Resume with that, or start again with --force.`,
      );
    }
  }

  set(key: string, value: unknown): void {
    this.pending.set(key, value);
    const now = performance.now();
    const wait = Math.min(Math.max((now - this.started) / 3, SHORTEST_WAIT), LONGEST_WAIT);
    if (now - this.stored >= wait) this.store();
  }

  forget(prefix: string): void {
    for (const key of this.pending.keys()) if (key.startsWith(prefix)) this.pending.delete(key);
    this.forgotten.add(prefix);
  }

  log(key: string, end: number): DrawLog {
    const log = new FileLog(this.path(`${key}.draws`), end, () => this.begin());
    this.logs.push(log);
    return log;
  }

  /** Writes what is pending. Draws reach the disk before the entries that count on them. */
  store(): void {
    this.stored = performance.now();
    if (this.pending.size === 0) return;
    this.begin();
    for (const log of this.logs) log.sync();
    for (const [key, value] of this.pending) {
      new Draft(this.path(`${key}.state`), recordOf(serialize(value))).publish();
      this.pending.delete(key);
    }
    this.removeForgotten();
  }

  /** Calls `write` to put the result in the folder. Chains are kept, so that they can be extended. */
  async finish(write: () => Promise<void>): Promise<void> {
    const sampled = this.logs.length > 0;
    this.begin();
    if (sampled) this.store();
    await write();
    this.writePlan(true);
    if (sampled) return;
    this.forget("");
    this.removeForgotten();
  }

  private path(name: string): string {
    return join(folderIn(this.run), name);
  }

  private begin(): void {
    this.lock.check();
    if (this.begun) return;
    if (!this.continues) removeCheckpoint(this.run);
    for (const name of filesIn(this.run)) if (name.endsWith(".tmp")) rmSync(this.path(name));
    explainedNow("make the folder", this.path(""), () => mkdirSync(this.path(""), { recursive: true }));
    this.writePlan(false);
    this.begun = this.continues = true;
  }

  private writePlan(finished: boolean): void {
    new Draft(this.path("plan.json"), `${JSON.stringify({ ...this.plan, finished })}\n`).publish();
  }

  private removeForgotten(): void {
    const prefixes = [...this.forgotten];
    for (const name of prefixes.length > 0 ? filesIn(this.run) : []) {
      if (name.endsWith(".state") && prefixes.some((prefix) => name.startsWith(prefix)))
        rmSync(this.path(name));
    }
    this.forgotten.clear();
  }
}
