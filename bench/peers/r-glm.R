# Reads a CSV file and fits a logistic regression of y on all other columns. Prints JSON.
path <- commandArgs(trailingOnly = TRUE)[1]
time <- system.time(fit <- glm(y ~ ., binomial, read.csv(path, colClasses = "numeric"), model = FALSE, y = FALSE))
peak <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
cat(jsonlite::toJSON(list(
  cpu = time[["user.self"]] + time[["sys.self"]],
  megabytes = as.numeric(gsub("[^0-9]", "", peak)) / 1024,
  coefficients = unname(coef(fit)),
  errors = sqrt(diag(chol2inv(qr.R(fit$qr))))
), auto_unbox = TRUE, digits = NA), "\n")
