# The best log-likelihood of poLCA's random starts, and their CPU seconds.
# Usage: Rscript polca.R DATA_CSV CLASSES STARTS      Needs poLCA, from CRAN or conda-forge's r-polca.
suppressMessages(library(poLCA))
args <- commandArgs(TRUE)
rows <- read.csv(args[1])
items <- as.formula(sprintf("cbind(%s) ~ 1", paste(names(rows), collapse = ", ")))
set.seed(1)
time <- system.time(fit <- poLCA(items, rows, as.integer(args[2]), nrep = as.integer(args[3]), tol = 1e-6, verbose = FALSE))
cat(sprintf('{"logLik": %.6f, "cpu": %.3f}\n', fit$llik, sum(time[1:2])))
