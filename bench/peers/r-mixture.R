# CPU seconds per iteration of mclust's EM (VVV) and bayesm's Gibbs sampler, as the difference between a
# long and a short run.
# Usage: Rscript r-mixture.R DATA_CSV CLUSTERS      Needs Debian's r-cran-mclust, r-cran-bayesm and r-cran-jsonlite.
suppressMessages({ library(mclust); library(bayesm) })
args <- commandArgs(TRUE)
rows <- as.matrix(read.csv(args[1]))
clusters <- as.integer(args[2])
set.seed(1)
start <- unmap(sample(clusters, nrow(rows), replace = TRUE))
seconds <- function(work) sum(system.time(work)[1:2])
em <- function(n) seconds(meVVV(rows, start, control = emControl(tol = 0, itmax = n), warn = FALSE))
gibbs <- function(n) seconds(capture.output(invisible(rnmixGibbs(list(y = rows), list(ncomp = clusters), list(R = n, nprint = 0)))))
cat(jsonlite::toJSON(list(em = (em(14) - em(2)) / 12, gibbs = (gibbs(42) - gibbs(2)) / 40), auto_unbox = TRUE, digits = NA), "\n")
