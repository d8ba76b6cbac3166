import { testOptimizers } from "./check-optimizers.ts";

testOptimizers(true);
