# JAGS on one of four models of posteriordb.
#
# Usage: Rscript jags-posteriordb.R NAME DATA_JSON WARMUP DRAWS SEED
# Needs the Debian packages jags, r-cran-rjags, r-cran-posterior and r-cran-jsonlite.
#
# Runs four chains and prints one JSON line. cpu_seconds covers compiling, warm-up and sampling, but not the
# diagnostics. The glm module is loaded, so coefficients are drawn jointly. Orderings are left to the starting
# values, which keeps the conjugate samplers that JAGS would lose under an explicit constraint.
args <- commandArgs(TRUE)
name <- args[1]
sizes <- as.integer(args[3:5])
suppressMessages(library(rjags))
load.module("glm", quiet = TRUE)

models <- list(
  eight_schools = list(watch = c("theta", "mu", "tau"), inits = list(), text = "model {
    mu ~ dnorm(0, 1 / 25)
    tau ~ dt(0, 1 / 25, 1) T(0, )
    for (j in 1:J) {
      eta[j] ~ dnorm(0, 1)
      theta[j] <- mu + tau * eta[j]
      y[j] ~ dnorm(theta[j], 1 / sigma[j]^2)
    }
  }"),
  sblrc = list(watch = c("beta", "sigma"), inits = list(), text = "model {
    for (d in 1:D) { beta[d] ~ dnorm(0, 1 / 100) }
    sigma ~ dnorm(0, 1 / 100) T(0, )
    for (i in 1:N) { y[i] ~ dnorm(inprod(X[i, ], beta), 1 / sigma^2) }
  }"),
  low_dim_gauss_mix = list(watch = c("mu", "sigma", "theta"), inits = list(mu = c(-3, 3), sigma = c(1, 1)), text = "model {
    for (k in 1:2) {
      mu[k] ~ dnorm(0, 1 / 4)
      sigma[k] ~ dnorm(0, 1 / 4) T(0, )
      precision[k] <- 1 / sigma[k]^2
    }
    theta ~ dbeta(5, 5)
    for (i in 1:N) {
      first[i] ~ dbern(theta)
      y[i] ~ dnorm(mu[2 - first[i]], precision[2 - first[i]])
    }
  }"),
  hmm_example = list(watch = c("theta", "mu"), inits = list(mu = c(3, 10)), text = "model {
    for (k in 1:K) { theta[k, 1:K] ~ ddirch(c(1, 1)) }
    mu[1] ~ dnorm(3, 1) T(0, )
    mu[2] ~ dnorm(10, 1) T(0, )
    z[1] ~ dcat(c(0.5, 0.5))
    for (t in 2:N) { z[t] ~ dcat(theta[z[t - 1], ]) }
    for (t in 1:N) { y[t] ~ dnorm(mu[z[t]], 1) }
  }")
)
model <- models[[name]]
data <- jsonlite::fromJSON(args[2])
if (name == "low_dim_gauss_mix") model$inits$first <- as.integer(data$y < 0)
if (name == "hmm_example") model$inits$z <- 1L + (data$y > 6.5)
inits <- lapply(1:4, function(chain) c(model$inits, .RNG.name = "base::Mersenne-Twister", .RNG.seed = 10 * sizes[3] + chain))

cpu <- function() sum(proc.time()[1:2])
started <- cpu()
chains <- jags.model(textConnection(model$text), data, inits, n.chains = 4, n.adapt = sizes[1] / 2, quiet = TRUE)
update(chains, sizes[1] / 2, progress.bar = "none")
samples <- jags.samples(chains, model$watch, sizes[2], progress.bar = "none")
seconds <- cpu() - started

sizesBy <- function(measure) unlist(lapply(samples, function(values) {
  apply(array(values, c(length(values) / (4 * sizes[2]), sizes[2], 4)), 1, measure)
}))
ess <- sizesBy(posterior::ess_bulk)
cat(jsonlite::toJSON(list(cpu_seconds = seconds, min_ess_bulk = min(ess), median_ess_bulk = median(ess),
  min_ess_tail = min(sizesBy(posterior::ess_tail))), auto_unbox = TRUE), "\n")
