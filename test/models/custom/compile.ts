import ts from "typescript";
import { readJson } from "../../support/data.ts";

/** The compiler's messages about one file. */
export function typeErrorsIn(file: string) {
  const { options } = ts.convertCompilerOptionsFromJson(readJson("tsconfig.json").compilerOptions, ".");
  const program = ts.createProgram([file], { ...options, lib: ["lib.es2023.d.ts"], types: [] });
  const found = program.getSemanticDiagnostics(program.getSourceFile(file));
  return found.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
}
