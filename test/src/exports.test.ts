// Whatever a release exports has to work in every later one. Add to these lists with care, and never take away.
import ts from "typescript";
import { expect, test } from "vitest";
import * as library from "../../src/index.ts";
import * as node from "../../src/node.ts";

const words = (text: string) => text.trim().split(/\s+/).sort();

const LIBRARY = words(`
  fit predict simulate diagnose experiment compare relate merge project adjustedRandIndex InputError
  defineModel planOf priorPredictive
  bernoulli beta binomial categorical cauchy dirichlet exponential gamma halfCauchy halfNormal inverseGamma logNormal
  markovChain matrixNormal multivariateNormal negativeBinomial normal normalWishart poisson studentT uniform wishart
  flat laplace lkj multinomial orderedLogistic weibull
  asymmetricLaplace hyperbolicSkewT multipleScaledK multipleScaledLaplace multipleScaledNig multipleScaledPearson
  multipleScaledT multivariateT powerExponential skewT`);

const TYPES = words(`
  Spec Data ReadOptions FitOptions Progress Result Criteria Summary Verdict Draws
  PredictOptions Prediction SimulateOptions SimulationSpec DiagnoseOptions Diagnosis
  Plan ExperimentOptions ExperimentResult Comparison MergeOptions Merged ProjectOptions Projection
  RelateOptions Relation
  CustomModel ModelBuilder LatentOptions Expression Operand OwnUpdate UpdateContext
  Distribution ScalarDistribution VectorDistribution`);

const NODE = words("readTable streamTable save load runPlan");

test("the two entries export exactly these values", () => {
  expect(Object.keys(library).sort()).toEqual(LIBRARY);
  expect(Object.keys(node).sort()).toEqual(NODE);
});

test("and exactly these types", () => {
  const program = ts.createProgram(["src/index.ts", "src/node.ts"], { noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const namesIn = (file: string) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .map(({ name }) => name);
  expect(namesIn("src/index.ts").sort()).toEqual([...LIBRARY, ...TYPES].sort());
  expect(namesIn("src/node.ts").sort()).toEqual(NODE);
});
