// Compiled by types.slow.test.ts, and never run.
import { fit } from "../../../src/index.ts";
import { schools, typed } from "./types.ts";

fit({ model: schools }, { J: 2, y: [1, null], sigma: [1, 2] });
fit({ model: typed, method: { type: "vb" } }, { y: [[1], [2]] });
fit({ model: { type: "custom", module: "./schools.mjs" } }, [{ y: 1 }]);
