// Compiles core/simd/assembly/ to WebAssembly and inlines it, with its types, in core/simd/compiled.ts.
// Every exported function is a kernel. A function under the comment `// @inline` is inlined: the real
// decorator is not valid TypeScript, and would keep the linter out of these files.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";

const folder = new URL("../core/simd/assembly/", import.meta.url);
const files = readdirSync(folder).sort();
const sources = Object.fromEntries(files.map((name) => [name, readFileSync(new URL(name, folder), "utf8")]));
const entries = files.filter((name) => name !== "lanes.ts");

let binary;
const flags = "-O3 --noAssert --runtime stub --enable simd,threads --importMemory --sharedMemory";
const { error, stderr } = await asc.main(
  [...entries, ...flags.split(" "), "--initialMemory", "1", "--maximumMemory", "65536", "-o", "kernels.wasm"],
  {
    readFile: (name) => sources[name.replace(/^\.\//, "")]?.replaceAll("// @inline", "@inline") ?? null,
    writeFile: (name, contents) => {
      if (name.endsWith(".wasm")) binary = contents;
    },
    listFiles: () => [],
  },
);
if (error) {
  console.error(stderr.toString());
  process.exit(1);
}

const declaration = /(\/\*\*(?:(?!\*\/)[\s\S])*\*\/\s*)?export function (\w+\([^)]*\): \w+)/g;
const signatures = entries.flatMap((name) =>
  [...sources[name].matchAll(declaration)].map(
    ([, comment = "", signature]) => `${comment}${signature.replace(/\b(usize|i32|f64)\b/g, "number")};`,
  ),
);
writeFileSync(
  new URL("../compiled.ts", folder),
  `// Written by scripts/build-kernels.mjs.
export interface Kernels {
${signatures.join("\n")}
}
export const WASM_BASE64: string = "${Buffer.from(binary).toString("base64")}";
`,
);
