export { runPlan } from "./experiment/folder.ts";
export { readTable } from "./node/read-table.ts";
export { load, save } from "./node/run-folder.ts";
export { streamTable } from "./node/stream-table.ts";
