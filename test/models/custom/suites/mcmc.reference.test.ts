import { testSuites } from "./check.ts";

testSuites(false);
