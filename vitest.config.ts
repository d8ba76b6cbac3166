import { defineConfig } from "vitest/config";

const project = (name: string, include: string, exclude: string[], minutes: number) => ({
  test: {
    name,
    include: [`test/**/${include}`],
    exclude: exclude.map((pattern) => `test/**/${pattern}`),
    testTimeout: minutes * 60_000,
    hookTimeout: minutes * 60_000,
    isolate: false,
    setupFiles: "test/support/typescript.mjs",
    experimental: { viteModuleRunner: false, nodeLoader: false },
  },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: "test/support/build.ts",
    projects: [
      project(
        "quick",
        "*.test.ts",
        ["*.long.test.ts", "*.reference.test.ts", "*.release.test.ts", "*.slow.test.ts", "*.slurm.test.ts"],
        4,
      ),
      project("long", "*.long.test.ts", [], 6),
      project("reference", "*.reference.test.ts", [], 6),
      project("release", "*.release.test.ts", [], 6),
      project("slurm", "*.slurm.test.ts", [], 8),
      project("slow", "*.slow.test.ts", [], 30),
    ],
  },
});
