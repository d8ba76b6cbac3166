// Follows tsup, and adds to dist/ what makes it a package: types, entries for `require`, the JSON Schema of
// specs, the worker for bundlers, and the notices of the bundled libraries.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, posix } from "node:path";
import { build } from "tsup";
import { specSchema } from "../src/spec/schema.ts";
import { noticesOf, packagesIn } from "./notices.ts";

const ENTRIES = ["index", "node"];
const TYPES = "dist/types";
const read = (path: string): string => readFileSync(path, "utf8");

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/**
 * Copies a declaration file and all that it imports. Specs get their types from zod, which is bundled and
 * so not installed: its declarations come along.
 */
function copyTypes(from: string, to: string, done: Set<string>): void {
  if (done.has(to)) return;
  done.add(to);
  const text = read(from).replace(/^(?! *\/?\*)(.*)$/gm, (line) =>
    line.replace(/(?<=from |import\()"([^"]+)"/g, (whole, specifier: string) => {
      if (specifier.startsWith(".")) {
        const declared = specifier.replace(/\.(c?)[jt]s$/, ".d.$1ts");
        copyTypes(posix.join(posix.dirname(from), declared), posix.join(posix.dirname(to), declared), done);
        return JSON.stringify(specifier.replace(/\.ts$/, ".js"));
      }
      if (specifier.startsWith("node:")) return whole;
      if (!/^zod(\/|$)/.test(specifier)) throw new Error(`The public types need ${specifier}, in ${from}.`);
      copyTypes(`node_modules/${specifier}/index.d.cts`, `${TYPES}/${specifier}/index.d.cts`, done);
      return `"./${posix.relative(posix.dirname(to), `${TYPES}/${specifier}/index.cjs`)}"`;
    }),
  );
  write(to, text);
}

function buildTypes(): void {
  const emitted = "dist/declared";
  const flags = `--noEmit false --noCheck --declaration --emitDeclarationOnly --rootDir . --outDir ${emitted}`;
  execFileSync(
    process.execPath,
    [createRequire(import.meta.url).resolve("typescript/bin/tsc"), ...flags.split(" ")],
    { stdio: "inherit" },
  );
  // Declared as CommonJS, one set of types serves both `import` and `require`.
  write(`${TYPES}/package.json`, '{ "type": "commonjs" }\n');
  const done = new Set<string>();
  for (const entry of ENTRIES) {
    copyTypes(`${emitted}/src/${entry}.d.ts`, `${TYPES}/src/${entry}.d.ts`, done);
    for (const ending of ["d.ts", "d.cts"])
      write(`dist/${entry}.${ending}`, `export * from "./types/src/${entry}.js";\n`);
    // The same module, not a second copy of it, so that classes such as InputError stay the same.
    write(`dist/${entry}.cjs`, `module.exports = require("./${entry}.js");\n`);
  }
  rmSync(emitted, { recursive: true });
}

function notices(): string {
  const metafiles = readdirSync("dist").filter((file) => file.startsWith("metafile-"));
  const folders = metafiles.flatMap((name) => packagesIn(JSON.parse(read(`dist/${name}`))));
  for (const name of metafiles) rmSync(`dist/${name}`);
  return noticesOf(["node_modules/assemblyscript", ...folders]);
}

/** The worker with all that it imports, as a string. Every bundler can carry a string, whatever its settings. */
async function buildWorkerText(): Promise<void> {
  const entry = { "worker-text": "dist/worker.js" };
  await build({
    config: false,
    entry,
    format: "esm",
    splitting: false,
    minify: true,
    silent: true,
    removeNodeProtocol: false,
  });
  write("dist/worker-text.js", `export default ${JSON.stringify(read("dist/worker-text.js"))};\n`);
  write("dist/bundled.d.ts", 'export * from "./index.js";\n');
}

if (!existsSync("dist/metafile-esm.json")) throw new Error("Run tsup first, or all of `npm run build`.");
write("dist/THIRD-PARTY-NOTICES.txt", notices());
write("dist/spec.schema.json", `${JSON.stringify(specSchema(), null, 1)}\n`);
await buildWorkerText();
buildTypes();
