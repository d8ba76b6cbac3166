import { readFileSync } from "node:fs";
import { defineConfig, type Options } from "tsup";

const licence = (name: string): string =>
  `/*! ${name}\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}*/`;

/** stdlib logs through the package `debug`, whose Node build a browser cannot load. Nobody reads those logs. */
const withoutDebug: NonNullable<Options["esbuildPlugins"]>[number] = {
  name: "without-debug",
  setup(build) {
    build.onResolve({ filter: /^debug$/ }, ({ path }) => ({ path, namespace: "silent" }));
    build.onLoad({ filter: /./, namespace: "silent" }, () => ({
      contents: "module.exports = () => () => {};",
    }));
  },
};

export default defineConfig([
  {
    entry: { index: "src/index.ts", node: "src/node.ts", cli: "src/cli.ts", worker: "src/threads/worker.ts" },
    format: "esm",
    target: "node20",
    clean: ["!charts.js", "!metafile-iife.json"],
    silent: true,
    removeNodeProtocol: false,
    esbuildPlugins: [withoutDebug],
    metafile: true,
    // Bundled CommonJS packages ask for Node's own modules by `require`. Browsers never reach those calls.
    banner: { js: "const require = globalThis.process?.getBuiltinModule;" },
  },
  // The script that every report holds, to draw its charts.
  {
    entry: { charts: "diagnostics/report/browser.ts" },
    format: "iife",
    platform: "browser",
    outExtension: () => ({ js: ".js" }),
    minify: true,
    metafile: true,
    silent: true,
    banner: { js: ["@observablehq/plot", "d3"].map(licence).join("\n") },
  },
]);
