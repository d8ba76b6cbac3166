import { expect, test } from "vitest";
import { Noticeboard } from "../../core/shared-memory.ts";
import { advanceChain } from "../../src/fitting/chain-task.ts";
import { Session } from "../../src/fitting/session.ts";
import { teamSize } from "../../src/fitting/teams.ts";
import { resolveSpec } from "../../src/spec/spec.ts";
import { defaultThreads, groupLimit } from "../../src/threads/memory.ts";
import { toTable } from "../../tables/input.ts";

test("the default threads are one per core, as far as memory allows, and never none", () => {
  expect([64e9, 4e9, 1e8].map((free) => defaultThreads(5e8, free, 16))).toEqual([16, 7, 1]);
});

test.each([
  [{}, Infinity],
  [{ "/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/memory.max": "max\n" }, Infinity],
  [{ "/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/memory.max": "2000\n" }, 2000],
  [
    {
      "/proc/self/cgroup": "0::/job/task\n",
      "/sys/fs/cgroup/job/task/memory.max": "max\n",
      "/sys/fs/cgroup/job/memory.max": "3000\n",
    },
    3000,
  ],
  [
    {
      "/proc/self/cgroup": "5:cpu:/other\n4:memory:/job\n",
      "/sys/fs/cgroup/memory/job/memory.limit_in_bytes": "4000\n",
    },
    4000,
  ],
])("a control group's limit is found, also on a group above: %#", (files, limit) => {
  expect(groupLimit((path) => files[path] ?? "")).toBe(limit);
});

test("on large data more threads make larger teams, and on small data more chains at once", () => {
  const threads = [1, 2, 3, 4, 6, 8, 16, 32];
  expect(threads.map((count) => teamSize(count, 4, 32))).toEqual([1, 1, 1, 2, 2, 4, 4, 8]);
  expect(threads.map((count) => teamSize(count, 4, 2))).toEqual([1, 1, 1, 1, 1, 2, 2, 2]);
});

test("a noticeboard reuses its memory, and leaves what it is given alone", () => {
  const board = new Noticeboard();
  const [first, second] = [1, 2].map((sweeps) => ({ sweeps, state: { x: Float64Array.of(sweeps) } }));
  const { buffer } = board.post(first).state.x;
  const posted = board.post(second);
  expect(posted.state.x.buffer).toBe(buffer);
  expect([posted.sweeps, ...posted.state.x, ...first.state.x]).toEqual([2, 2, 1]);
});

test("a chain on a shared panel is the chain on a panel read anew", () => {
  const rows = Array.from({ length: 2200 }, (_, row) => {
    const id = row >> 1;
    return {
      id,
      time: row % 2,
      y: Math.round(3 * Math.sin(row)),
      exit: 2 + (id % 7),
      died: Number(id % 3 > 0),
    };
  });
  const outcomes = {
    y: { family: "student-t", perCluster: "time" },
    death: { family: "event", time: "exit", status: "died" },
  };
  const model = { type: "longitudinal", unit: "id", clusters: 2, outcomes };
  const spec = resolveSpec({ model, method: { warmup: 0 }, seed: 1 });
  const own = new Session(spec, toTable(rows));
  const shared = structuredClone(own.problem.share());
  expect(shared.outcomes[0].stacked.y.buffer).toBeInstanceOf(SharedArrayBuffer);
  const [first, second] = [own, new Session(spec, own.table, shared)].map(
    (session) => advanceChain(session, { candidate: own.problem.candidates[0], chain: 0, sweeps: 1 }).draws,
  );
  expect(first.length).toBeGreaterThan(2);
  expect(second).toEqual(first);
});
