import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { hostname, uptime } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../core/errors.ts";
import { explainedNow } from "./files.ts";

/** A lock is an empty file whose name says who holds it: machine, process id, and when that process began. */
const LOCK = /^\.lock-([0-9a-f]+)-(\d+)-(\d+)$/;
const TOUCH_SECONDS = 10;
/** A process on another machine is taken as ended when it has not touched its lock for this long. */
const SILENT_SECONDS = 120;
const ATTEMPTS = 4;

const machine = createHash("sha256").update(hostname()).digest("hex").slice(0, 8);

/** On Linux, when a process began, since ids are used again; "ended" if it only waits for its parent. Else "0". */
function birthOf(pid: number): string {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, "utf8")
      .replace(/^.*\) /s, "")
      .split(" ");
    return fields[0] === "Z" ? "ended" : fields[19];
  } catch {
    return "0";
  }
}

function isHeld(folder: string, name: string): boolean {
  const [, place, pid, birth] = LOCK.exec(name) ?? [];
  const touched = pid ? statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs : undefined;
  if (touched === undefined) return false;
  const age = (Date.now() - touched) / 1000;
  if (place !== machine) return age < SILENT_SECONDS;
  // Here silence proves nothing: the machine may have been asleep.
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ESRCH") return false;
  }
  const found = birthOf(Number(pid));
  return found === "0" ? age < uptime() + SILENT_SECONDS : found === birth;
}

export function isLocked(folder: string): boolean {
  return (
    existsSync(folder) &&
    statSync(folder).isDirectory() &&
    readdirSync(folder).some((name) => isHeld(folder, name))
  );
}

export interface Lock {
  /** Throws if another process has taken the folder over. */
  check(): void;
  release(): void;
}

function held(folder: string, path: string): Lock {
  const touch = (): void => {
    try {
      utimesSync(path, new Date(), new Date());
    } catch {
      // `check` reports a lock that is gone.
    }
  };
  const timer = setInterval(touch, 1000 * TOUCH_SECONDS).unref();
  return {
    check() {
      if (existsSync(path)) return touch();
      throw new InputError(
        `${folder} was removed, or taken over by another process. This one has stopped writing to it.`,
      );
    },
    release() {
      clearInterval(timer);
      rmSync(path, { force: true });
    },
  };
}

/**
 * Takes a folder for this process alone. Each contender first leaves its own lock and then looks for others,
 * so two can never both win, and a dead process's lock can be removed without a race.
 */
export async function lockFolder(folder: string): Promise<Lock> {
  const own = `.lock-${machine}-${process.pid}-${birthOf(process.pid)}`;
  const path = join(folder, own);
  let rival = own;
  for (let attempt = 0; attempt < ATTEMPTS && !existsSync(path); attempt++) {
    explainedNow("write to", folder, () => writeFileSync(path, "", { flag: "wx" }));
    const others = readdirSync(folder).filter((name) => LOCK.test(name) && name !== own);
    const live = others.find((name) => isHeld(folder, name));
    if (live === undefined) {
      for (const name of others) rmSync(join(folder, name), { force: true });
      return held(folder, path);
    }
    rival = live;
    rmSync(path);
    // Two that began together have seen each other. They wait for different times.
    await sleep(own < live ? 5 : 50);
  }
  const [, place, pid] = LOCK.exec(rival) ?? [];
  throw new InputError(
    `${folder} is in use by another latentmix (process ${pid}${place === machine ? "" : " on another machine"}). ` +
      `Wait for it to end, or choose another folder. If it has ended, remove the lock ${join(folder, rival)}.`,
  );
}
