# Effective draws of the cluster means from bayesm's Gibbs sampler on vectorized matrices, and the CPU seconds that
# sampling took. Each draw's components are matched to those of the last draw.
# Usage: Rscript bayesm-means.R DATA_CSV WARMUP DRAWS SEED    Needs Debian's r-cran-bayesm, r-cran-posterior and r-cran-jsonlite.
suppressMessages(library(bayesm))
args <- commandArgs(TRUE)
lines <- read.csv(args[1])
warmup <- as.integer(args[2])
draws <- as.integer(args[3])
set.seed(as.integer(args[4]))
vectors <- matrix(t(lines[paste0("v", 1:5)]), ncol = 15, byrow = TRUE)
time <- system.time(capture.output(
  chain <- rnmixGibbs(list(y = vectors), list(ncomp = 3), list(R = warmup + draws, nprint = 0))$nmix$compdraw
))
means <- lapply(chain[-seq_len(warmup)], function(draw) sapply(draw, function(component) component$mu))
orders <- list(c(1, 2, 3), c(1, 3, 2), c(2, 1, 3), c(2, 3, 1), c(3, 1, 2), c(3, 2, 1))
matched <- sapply(means, function(draw) {
  draw[, orders[[which.min(sapply(orders, function(order) sum((draw[, order] - means[[draws]])^2)))]]]
})
ess <- apply(matched, 1, posterior::ess_bulk)
cat(jsonlite::toJSON(list(cpu_seconds = sum(time[1:2]), min_ess_bulk = min(ess), median_ess_bulk = median(ess),
  min_ess_tail = min(apply(matched, 1, posterior::ess_tail))), auto_unbox = TRUE, digits = NA), "\n")
