import { at } from "../../core/simd/heap.ts";
import { beta } from "../number/beta.ts";
import { type Given, givenFor, type OutcomeLaw } from "./law.ts";
import type { LawParameter } from "./parameter.ts";
import { logPeak, studentMeanBelow, studentT } from "./student-t.ts";

/** The share of the values that lie above the mode. Beyond this range one side is a cliff, and a unit's effects have several peaks. */
const SKEW: LawParameter = {
  name: "skew",
  domain: "probability",
  range: [0.15, 0.85],
  first: 0.5,
  mayVary: true,
  prior: { option: "skew", law: beta, power: 1, defaults: { alpha: 2, beta: 2 } },
};

const [SIGMA, DF] = studentT.parameters;
const modal = givenFor(studentT);

/** How far the mean lies above the mode: 2(2p − 1) σ E|t|. */
function meanOverMode(given: Given): number {
  const [precision, df, share] = given.further;
  return (4 * (2 * share - 1) * df * Math.exp(logPeak(given))) / ((df - 1) * precision);
}

/** The t about the mode whose halves are stretched. The next call overwrites it. */
function halvesOf(given: Given): Given {
  modal.eta[0] = given.eta[0] - meanOverMode(given);
  for (let j = 0; j < 2; j++) modal.further[j] = given.further[j];
  return modal;
}

/** That t; by how much y's side of the mode is stretched, which is also twice its probability; and y before that. */
function unstretch(y: number, given: Given): [halves: Given, stretch: number, plain: number] {
  const halves = halvesOf(given);
  const mode = halves.eta[0];
  const stretch = 2 * (y > mode ? given.further[2] : 1 - given.further[2]);
  return [halves, stretch, mode + (y - mode) / stretch];
}

/**
 * Two halves of a t, the upper one stretched by 2p and the lower by 2(1 − p) (Fernández and Steel 1998), and moved so that
 * the mean is η. Its skew is in the noise alone, where that of a gamma or a log grows with the level.
 */
export const skewT: OutcomeLaw = {
  ...studentT,
  parameters: [SIGMA, { ...DF, range: [2, DF.range[1]] }, SKEW],
  logLik(y, given) {
    const [halves, , plain] = unstretch(y, given);
    return studentT.logLik(plain, halves);
  },
  derivatives(y, given, out) {
    const [halves, stretch, plain] = unstretch(y, given);
    studentT.derivatives(plain, halves, out);
    out[0] /= stretch;
    out[1] /= stretch * stretch;
  },
  kernel({ kernels }) {
    let [constant, shift] = [0, 0];
    return {
      configure(given) {
        constant = logPeak(given);
        shift = -meanOverMode(given);
      },
      evaluate({ y }, eta, { further }, from, to, { logLik, stride }) {
        const below = further[0] / (2 - 2 * further[2]) ** 2;
        const above = further[0] / (2 * further[2]) ** 2;
        kernels.studentRows(
          at(y, from),
          at(eta, from),
          to - from,
          shift,
          below,
          above,
          further[1],
          constant,
          at(logLik, from),
          stride,
        );
      },
    };
  },
  logTail(y, given, upper) {
    const [halves, stretch, plain] = unstretch(y, given);
    const isAbove = y > halves.eta[0];
    const beyond = Math.log(stretch) + studentT.logTail(plain, halves, isAbove);
    return upper === isAbove ? beyond : Math.log1p(-Math.exp(beyond));
  },
  meanBelow(y, given) {
    const [halves, stretch, plain] = unstretch(y, given);
    const mode = halves.eta[0];
    const mirrored = mode - Math.abs(plain - mode);
    const tail = Math.exp(studentT.logTail(mirrored, halves, false));
    // E[|Y − mode|; Y beyond y], on y's side of the mode.
    const distance = stretch * stretch * (mode * tail - studentMeanBelow(mirrored, halves));
    return y > mode ? given.eta[0] - stretch * mode * tail - distance : stretch * mode * tail - distance;
  },
  draw(random, given) {
    const halves = halvesOf(given);
    const distance = Math.abs(studentT.draw(random, halves) - halves.eta[0]);
    const share = given.further[2];
    return halves.eta[0] + 2 * distance * (random.uniform() < share ? share : share - 1);
  },
};
