// Builds and installs the package as a user would. The install from git needs the npm registry, and the page needs
// Debian's chromium, or the path of another in CHROMIUM.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, realpathSync, statSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { build, createServer, preview } from "vite";
import { expect, onTestFinished, test } from "vitest";
import { iris, readJson } from "../support/data.ts";
import { fit, scratch } from "../support/run.ts";

const run = (cwd: string, program: string, ...args: string[]) => {
  try {
    return execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe" });
  } catch (error) {
    throw new Error(`${program} ${args.join(" ")}\n${error.stdout}${error.stderr}`);
  }
};

/** A copy of the checkout with nothing built. */
function checkout() {
  const folder = scratch();
  for (const file of run(".", "git", "ls-files", "-z").split("\0").filter(existsSync))
    cpSync(file, join(folder, file));
  return folder;
}

const CONSUMER = `
import { fit, InputError, type Result, type Spec } from "latentmix";
import { readTable } from "latentmix/node";

const spec: Spec = { model: { type: "gaussian", columns: ["bilirubin", "albumin"], clusters: 2, structure: "VVV" },
  method: { type: "mcmc", warmup: 50, draws: 50 }, seed: 1 };
// @ts-expect-error The types must know the options, and not let all through.
const wrong: Spec = { model: { type: "gaussian", columns: 3, clusters: 2 } };

readTable("pbc/pbc910.csv").then(async (table) => {
  const result: Result = await fit(spec, table, { threads: 2 });
  const refusal = await fit(wrong, table).catch((error: unknown) => error);
  console.log(result.units.length, refusal instanceof InputError);
});
`;

function expectUsable(source: string) {
  const folder = scratch({ "package.json": { private: true }, "esm.mts": CONSUMER, "common.cts": CONSUMER });
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", source);
  const modules = join(folder, "node_modules");
  const files = readdirSync(modules, { recursive: true }).map((name) => statSync(join(modules, name)));
  const megabytes = files.reduce((total, { size }) => total + size, 0) / 1e6;
  console.info(`The install takes ${megabytes.toFixed(1)} MB.`);
  expect(megabytes).toBeLessThan(60);

  const command = join(modules, ".bin/latentmix");
  expect(run(folder, command, "--version").trim()).toBe(readJson("package.json").version);
  expect(JSON.parse(run(folder, command, "example", "pbc", "--json")).units).toHaveLength(260);
  const tsc = resolve("node_modules/typescript/bin/tsc");
  run(
    folder,
    process.execPath,
    tsc,
    "--strict",
    "--module",
    "node16",
    "--target",
    "es2022",
    "esm.mts",
    "common.cts",
  );
  for (const script of ["esm.mjs", "common.cjs"])
    expect(run(folder, process.execPath, script)).toBe("918 true\n");
  expect(run(folder, process.execPath, "-p", 'require("latentmix/spec.schema.json").title')).toContain(
    "latentmix",
  );
  const notices = readFileSync(join(modules, "latentmix/dist/THIRD-PARTY-NOTICES.txt"), "utf8");
  for (const name of ["zod", "commander", "fflate", "saxen", "@observablehq/plot", "Apache License"])
    expect(notices).toContain(name);
}

let archive: Buffer | undefined;

/** The path of the package file. It is built once. */
function packed() {
  if (!archive) {
    const folder = checkout();
    symlinkSync(realpathSync("node_modules"), join(folder, "node_modules"));
    run(folder, "npm", "pack");
    archive = readFileSync(
      join(
        folder,
        readdirSync(folder).find((name) => name.endsWith(".tgz")),
      ),
    );
  }
  return join(scratch({ "latentmix.tgz": archive }), "latentmix.tgz");
}

test("the package from npm pack works in an empty folder", () => expectUsable(packed()));

test("under Vite's defaults, the packed library fits on Web Workers, both built and in development", async () => {
  const root = scratch({
    "package.json": { private: true, type: "module" },
    "index.html": '<script type="module" src="/main.js"></script>',
    "main.js": 'import { fit } from "latentmix"; window.fit = fit;',
  });
  run(root, "npm", "install", "--no-audit", "--no-fund", packed());
  const local = { host: "127.0.0.1", port: 0 };
  const settings = { root, configFile: false, logLevel: "error", server: local, preview: local } as const;
  await build(settings);
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
  onTestFinished(() => browser.close());
  const spec = { ...readJson("examples/iris/spec.json"), method: { type: "mcmc", warmup: 100, draws: 100 } };
  spec.model = { ...spec.model, clusters: 3, structure: "VVV" };
  const { cluster } = await fit(spec, iris());
  for (const start of [() => preview(settings), async () => (await createServer(settings)).listen()]) {
    const server = await start();
    onTestFinished(() => server.close());
    const page = await browser.newPage();
    const workers = [];
    page.on("worker", (worker) => workers.push(worker));
    await page.goto(server.resolvedUrls.local[0]);
    await page.waitForFunction("window.fit !== undefined");
    const found = await page.evaluate(
      ([spec, rows]) => window.fit(spec, rows, { threads: 2 }).then(({ cluster }) => cluster),
      [spec, iris()],
    );
    expect(found).toEqual(cluster);
    expect(workers.length).toBeGreaterThan(0);
  }
});

test("the package from a git URL works in an empty folder", () => {
  const folder = checkout();
  run(folder, "git", "init");
  run(folder, "git", "add", ".");
  run(folder, "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "Copy");
  expectUsable(`git+${pathToFileURL(folder)}`);
});
