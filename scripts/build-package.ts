// Follows tsup, and adds to dist/ what makes it a package: types, entries for `require`, the JSON Schema of
// specs, and the notices of the bundled libraries.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, posix } from "node:path";
import { specSchema } from "../src/spec/schema.ts";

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

/** The licence of every package that has code in dist/. Packages with the same text share it. */
function notices(): string {
  const folders = new Set(["node_modules/assemblyscript"]);
  for (const name of readdirSync("dist").filter((file) => file.startsWith("metafile-"))) {
    const outputs: { inputs: object }[] = Object.values(JSON.parse(read(`dist/${name}`)).outputs);
    for (const input of outputs.flatMap(({ inputs }) => Object.keys(inputs))) {
      const folder = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0];
      if (folder) folders.add(folder);
    }
    rmSync(`dist/${name}`);
  }
  const packagesOf = new Map<string, string[]>();
  for (const folder of folders) {
    const { name, version, license } = JSON.parse(read(join(folder, "package.json")));
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
    const text = files.map((file) => read(join(folder, file)).trim()).join("\n\n") || `Licence: ${license}`;
    packagesOf.set(text, [...(packagesOf.get(text) ?? []), `${name} ${version}`]);
  }
  const sections = [...packagesOf].map(([text, names]) => `${names.sort().join("\n")}\n\n${text}\n`).sort();
  return ["latentmix includes code from the packages below.\n", ...sections].join(`\n${"=".repeat(80)}\n`);
}

if (!existsSync("dist/metafile-esm.json")) throw new Error("Run tsup first, or all of `npm run build`.");
write("dist/THIRD-PARTY-NOTICES.txt", notices());
write("dist/spec.schema.json", `${JSON.stringify(specSchema(), null, 1)}\n`);
buildTypes();
