import { execFileSync, execSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";

const RELEASE = "8719d66";

/** Builds the first release from the history, in a new folder. */
export function buildRelease(cwd: string) {
  mkdirSync(cwd, { recursive: true });
  execFileSync("git", ["archive", "--output", join(cwd, "release.tar"), RELEASE]);
  execSync("tar -xf release.tar && npm ci --ignore-scripts --prefer-offline --no-audit", { cwd });
  execSync("npm run build:kernels && npx tsup", { cwd });
}
