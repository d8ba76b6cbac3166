// The most double-precision operations a second that one core does in 128-bit registers: fourteen independent chains of
// multiplications and additions, with no loads. WebAssembly SIMD has no fused multiply-add, so none is used here.
#include <stdio.h>
#include <time.h>

typedef double lanes __attribute__((vector_size(16)));

int main(void) {
  volatile double seed = 1.0000000001;
  const lanes factor = {seed, seed};
  lanes a = factor, b = a + 1, c = a + 2, d = a + 3, e = a + 4, f = a + 5, g = a + 6;
  lanes h = factor, i = h + 1, j = h + 2, k = h + 3, l = h + 4, m = h + 5, n = h + 6;
  const long rounds = 50000000;
  double best = 0;
  for (int trial = 0; trial < 10; trial++) {
    const clock_t begun = clock();
    for (long round = 0; round < rounds; round++) {
      a *= factor, b *= factor, c *= factor, d *= factor, e *= factor, f *= factor, g *= factor;
      h += factor, i += factor, j += factor, k += factor, l += factor, m += factor, n += factor;
    }
    const double rate = 28.0 * rounds * CLOCKS_PER_SEC / (clock() - begun);
    if (rate > best) best = rate;
  }
  const lanes all = a + b + c + d + e + f + g + h + i + j + k + l + m + n;
  printf("{\"flops\": %g, \"check\": %g}\n", best, all[0] + all[1]);
}
