# Median CPU seconds of one Mclust() search at a given number of clusters.
# Usage: Rscript mclust-count.R DATA_CSV CLUSTERS COLUMN...      Needs Debian's r-cran-mclust and r-cran-jsonlite.
suppressMessages(library(mclust))
arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[1])[arguments[-(1:2)]]
times <- replicate(15, sum(system.time(Mclust(rows, G = as.integer(arguments[2]), verbose = FALSE))[1:2]))
cat(jsonlite::toJSON(list(cpu = median(times)), auto_unbox = TRUE, digits = NA), "\n")
