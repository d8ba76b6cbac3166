// The library as bundlers get it, through the "browser" condition of package.json.
import { startWorkersFrom } from "./threads/thread.ts";
// @ts-expect-error scripts/build-package.ts writes this module.
import workerText from "./worker-text.js";

export * from "./index.ts";

startWorkersFrom(workerText);
