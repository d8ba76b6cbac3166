// The licences of the packages that have code in a bundle.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

interface Metafile {
  readonly outputs: Record<string, { readonly inputs: object }>;
}

const read = (path: string): string => readFileSync(path, "utf8");

/** The packages' folders, from esbuild's account of a build. */
export function packagesIn({ outputs }: Metafile): string[] {
  return Object.values(outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []);
}

/** Packages with the same text share it. */
export function noticesOf(folders: readonly string[]): string {
  const packagesOf = new Map<string, string[]>();
  for (const folder of new Set(folders)) {
    const { name, version, license } = JSON.parse(read(join(folder, "package.json")));
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
    const text = files.map((file) => read(join(folder, file)).trim()).join("\n\n") || `Licence: ${license}`;
    packagesOf.set(text, [...(packagesOf.get(text) ?? []), `${name} ${version}`]);
  }
  const sections = [...packagesOf].map(([text, names]) => `${names.sort().join("\n")}\n\n${text}\n`).sort();
  return ["latentmix includes code from the packages below.\n", ...sections].join(`\n${"=".repeat(80)}\n`);
}
