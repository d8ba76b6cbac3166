import { isatty } from "node:tty";
import { FINDING_A_START, type Progress } from "../fitting/run.ts";
import { stoppably } from "./supervisor.ts";

const BAR_WIDTH = 24;
/** Where standard error is a log and not a terminal, a line is written this often. */
const LOG_SECONDS = 30;

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** `before` is the work that was done before these `seconds`, as by a run that is resumed. */
export function progressLine({ stage, done, total }: Progress, seconds: number, before = 0): string {
  const share = Math.min(done / total, 1);
  const bar = "█".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
  const left =
    done > before && share < 1 ? `, ${duration((seconds * (total - done)) / (done - before))} left` : "";
  return `${bar} ${Math.floor(100 * share)}% ${stage}${left}`;
}

/** Runs `work` with a progress bar on standard error, and stops it on Ctrl-C. */
export async function withProgress<Value>(
  work: (options: { signal: AbortSignal; onProgress: (progress: Progress) => void }) => Promise<Value>,
): Promise<Value> {
  const { stderr } = process;
  const onTerminal = isatty(2);
  const started = performance.now();
  let shown = 0;
  let first: { seconds: number; done: number; starting: boolean } | undefined;
  const onProgress = (progress: Progress): void => {
    const seconds = (performance.now() - started) / 1000;
    // The search for a start counts steps of its own, so the estimate begins again after it.
    const starting = progress.stage === FINDING_A_START;
    if (first?.starting !== starting) first = { seconds, done: progress.done, starting };
    if (seconds - shown < (onTerminal ? 0.1 : LOG_SECONDS)) return;
    shown = seconds;
    const line = progressLine(progress, seconds - first.seconds, first.done);
    stderr.write(onTerminal ? `\r${line}\x1b[K` : `${line}\n`);
  };
  try {
    return await stoppably((signal) => work({ signal, onProgress }));
  } finally {
    if (onTerminal) stderr.write("\r\x1b[K");
  }
}
