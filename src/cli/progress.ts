import type { Progress } from "../fitting/run.ts";

const BAR_WIDTH = 24;
/** Where standard error is a log and not a terminal, a line is written this often. */
const LOG_SECONDS = 30;

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function progressLine({ stage, done, total }: Progress, seconds: number): string {
  const share = Math.min(done / total, 1);
  const bar = "█".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
  const left = share > 0 && share < 1 ? `, ${duration((seconds * (1 - share)) / share)} left` : "";
  return `${bar} ${Math.floor(100 * share)}% ${stage}${left}`;
}

/** Runs `work` with a progress bar on standard error, and stops it on Ctrl-C. */
export async function withProgress<Value>(
  work: (options: { signal: AbortSignal; onProgress: (progress: Progress) => void }) => Promise<Value>,
): Promise<Value> {
  const { stderr } = process;
  const controller = new AbortController();
  const stop = (): void => controller.abort(new DOMException("Stopped before the end.", "AbortError"));
  const started = performance.now();
  let shown = 0;
  const onProgress = (progress: Progress): void => {
    const seconds = (performance.now() - started) / 1000;
    if (seconds - shown < (stderr.isTTY ? 0.1 : LOG_SECONDS)) return;
    shown = seconds;
    const line = progressLine(progress, seconds);
    stderr.write(stderr.isTTY ? `\r${line}\x1b[K` : `${line}\n`);
  };
  process.once("SIGINT", stop).once("SIGTERM", stop);
  try {
    return await work({ signal: controller.signal, onProgress });
  } finally {
    process.off("SIGINT", stop).off("SIGTERM", stop);
    if (stderr.isTTY) stderr.write("\r\x1b[K");
  }
}
