import { defineConfig } from "tsup";

export default defineConfig({
  entry: { index: "src/index.ts", node: "src/node.ts", cli: "src/cli.ts", worker: "src/threads/worker.ts" },
  format: "esm",
  target: "node20",
  clean: true,
  silent: true,
  removeNodeProtocol: false,
  dts: process.env.LATENTMIX_SKIP_TYPES ? false : { entry: { index: "src/index.ts", node: "src/node.ts" } },
  // Bundled CommonJS packages ask for Node's own modules by `require`. Browsers never reach those calls.
  banner: { js: "const require = globalThis.process?.getBuiltinModule;" },
});
