import { defineConfig, type Options } from "tsup";
import { noticesOf, packagesIn } from "./scripts/notices.ts";

type Plugin = NonNullable<Options["esbuildPlugins"]>[number];

/** A report is passed on by itself, so its script carries the licences of the code in it. */
const withNotices: Plugin = {
  name: "with-notices",
  setup(build) {
    build.onEnd(({ metafile, outputFiles = [] }) => {
      const notices = metafile ? noticesOf(packagesIn(metafile)).replaceAll("*/", "* /") : "";
      for (const file of outputFiles) file.contents = Buffer.from(`/*! ${notices}*/\n${file.text}`);
    });
  },
};

/** stdlib logs through the package `debug`, whose Node build a browser cannot load. Nobody reads those logs. */
const withoutDebug: Plugin = {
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
    entry: {
      index: "src/index.ts",
      bundled: "src/bundled.ts",
      node: "src/node.ts",
      cli: "src/cli.ts",
      worker: "src/threads/worker.ts",
    },
    format: "esm",
    external: ["./worker-text.js"],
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
    esbuildPlugins: [withNotices],
  },
]);
