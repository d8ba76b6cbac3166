import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { fitCommand } from "../../../src/cli/fit.ts";
import { resolveSpec } from "../../../src/spec/spec.ts";
import { EXAMPLES, exampleOf } from "../../support/examples.ts";
import { scratch } from "../../support/run.ts";
import { outputs } from "../../support/stopping.ts";

afterEach(() => vi.restoreAllMocks());

/** An example's spec with little to do, and with paths that hold from anywhere. */
function shortened(name: string) {
  const { spec, path } = exampleOf(name);
  const { method } = resolveSpec(spec);
  const short =
    method.type === "mcmc"
      ? { chains: 2, warmup: 100, draws: 30, thin: 1 }
      : { starts: 2, maxIterations: 40 };
  const known = Object.entries(short).filter(
    ([key]) => key in method || (key === "starts" && "maxIterations" in method),
  );
  return { ...spec, data: path, method: { ...spec.method, ...Object.fromEntries(known) } };
}

test.each(EXAMPLES)("%s, stopped again and again, gives the bytes of an unbroken run", async (name) => {
  const folder = scratch();
  writeFileSync(join(folder, "s.json"), JSON.stringify(shortened(name)));
  vi.spyOn(process.stdout, "write").mockReturnValue(true);
  vi.spyOn(process.stderr, "write").mockReturnValue(true);
  vi.spyOn(console, "error").mockReturnValue();
  const run = (out: string) =>
    fitCommand(join(folder, "s.json"), { out: join(folder, out), threads: 1, resume: true });
  await run("whole");

  // On this clock a task lasts a few sweeps, and Ctrl-C comes at a set tick.
  let [ticks, stopAt] = [0, 0];
  const clock = vi.spyOn(performance, "now").mockImplementation(() => {
    if (++ticks === stopAt) process.emit("SIGINT");
    return 70 * ticks;
  });
  let allowed = 4;
  for (; !existsSync(join(folder, "broken/result.json")); allowed *= 2) {
    stopAt = ticks + allowed;
    await run("broken").catch((error) => expect(error.name, error.stack).toBe("AbortError"));
    clock.mockClear();
  }
  expect(allowed, "the run was stopped twice at least").toBeGreaterThanOrEqual(8 * 4);
  expect(outputs(join(folder, "broken"))).toEqual(outputs(join(folder, "whole")));
});
