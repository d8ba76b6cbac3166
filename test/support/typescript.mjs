// Lets Node.js itself import the sources and the tests. Vitest's own runner turns each use of an import into a call of a
// getter, which makes the samplers' loops several times slower than they are in the build.
import { readFileSync } from "node:fs";
import { register } from "node:module";
import { fileURLToPath } from "node:url";
import { isMainThread } from "node:worker_threads";

// Vitest runs this before each file, and Node once more on the thread of its hooks.
if (isMainThread && !globalThis.importsTypeScript) {
  globalThis.importsTypeScript = true;
  register(import.meta.url);
}

/** Passes over Vitest's own hook, whose reports of each import can outlive a short test file and fail the run. */
export function resolve(specifier, context, next) {
  const ours = /^\.\.?\/.*\.ts$/.test(specifier) && context.parentURL;
  return ours
    ? { url: new URL(specifier, context.parentURL).href, shortCircuit: true }
    : next(specifier, context);
}

export async function load(url, context, next) {
  const loader = /^file:[^?]*\.(ts|json)(\?|$)/.exec(url)?.[1];
  if (!loader || url.includes("/node_modules/")) return next(url, context);
  const { transform } = await import("esbuild");
  const sourcefile = fileURLToPath(url);
  const { code } = await transform(readFileSync(sourcefile, "utf8"), {
    loader,
    sourcefile,
    format: "esm",
    target: "node20",
    sourcemap: "inline",
    sourcesContent: false,
  });
  return { format: "module", source: code, shortCircuit: true };
}
