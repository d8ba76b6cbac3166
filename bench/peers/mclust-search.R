# CPU seconds and best BIC (lower is better) of Mclust()'s default search on every column but the first.
# Usage: Rscript mclust-search.R DATA_CSV      Needs Debian's r-cran-mclust and r-cran-jsonlite.
suppressMessages(library(mclust))
rows <- read.csv(commandArgs(TRUE)[1])[-1]
time <- system.time(best <- Mclust(rows, verbose = FALSE))
cat(jsonlite::toJSON(list(cpu = sum(time[1:2]), bic = -best$bic), auto_unbox = TRUE, digits = NA), "\n")
