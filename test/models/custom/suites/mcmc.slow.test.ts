import { testSuites } from "./check.ts";

testSuites(true);
