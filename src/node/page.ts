import { readFile } from "node:fs/promises";
import { type Page, renderPage } from "../../diagnostics/report/page.ts";
import { writeAtomically } from "./files.ts";

/** The build puts the script that draws the charts beside the library. The sources use the built one too. */
const SCRIPT = import.meta.url.endsWith(".ts") ? "../../dist/charts.js" : "./charts.js";

/** Writes a page as one HTML file that works offline. */
export async function writePage(path: string, page: Page): Promise<void> {
  await writeAtomically(path, renderPage(page, await readFile(new URL(SCRIPT, import.meta.url), "utf8")));
}
