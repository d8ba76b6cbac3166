# JAGS on one of eight classic BUGS examples, written from their descriptions in mathematics.
#
# Usage: Rscript jags-bugs.R NAME DATA_JSON WARMUP DRAWS SEED default|glm
# Needs the Debian packages jags, r-cran-rjags, r-cran-posterior and r-cran-jsonlite.
#
# Runs four chains and prints one JSON line. cpu_seconds covers warm-up and sampling, but neither compiling nor the
# diagnostics. JAGS keeps only the quantities that the reference reports, and is given starting values.
args <- commandArgs(TRUE)
sizes <- as.integer(args[3:5])
suppressMessages(library(rjags))
if (args[6] == "glm") load.module("glm", quiet = TRUE)

vague <- function(name) sprintf("tau_%s ~ dgamma(0.001, 0.001); %s <- 1 / sqrt(tau_%s)", name, name, name)
models <- list(
  rats = list(watch = c("alpha_c", "beta_c", "sigma", "tau_alpha", "tau_beta", "alpha0"),
    inits = list(alpha_c = 150, beta_c = 10, tau_alpha = 1, tau_beta = 1, tau_sigma = 1), text = c(vague("sigma"), "
    alpha_c ~ dnorm(0, 1e-4); beta_c ~ dnorm(0, 1e-4); tau_alpha ~ dgamma(0.001, 0.001); tau_beta ~ dgamma(0.001, 0.001)
    alpha0 <- alpha_c - beta_c * mean(x)
    for (i in 1:N) {
      alpha[i] ~ dnorm(alpha_c, tau_alpha); beta[i] ~ dnorm(beta_c, tau_beta)
      for (j in 1:T) { Y[i, j] ~ dnorm(alpha[i] + beta[i] * (x[j] - mean(x)), tau_sigma) }
    }")),
  birats = list(watch = c("mu_beta", "sigma", "r"), inits = list(mu_beta = c(0, 0), tau_sigma = 1), text = c(vague("sigma"), "
    mu_beta ~ dmnorm(c(0, 0), Vague); Omega ~ dwish(R, 2)
    r <- -Omega[1, 2] / sqrt(Omega[1, 1] * Omega[2, 2])
    for (i in 1:N) {
      beta[i, 1:2] ~ dmnorm(mu_beta, Omega)
      for (j in 1:T) { Y[i, j] ~ dnorm(beta[i, 1] + beta[i, 2] * x[j], tau_sigma) }
    }")),
  surgical = list(watch = c("mu", "sigma", "b"), inits = list(mu = 0, tau_sigma = 1), text = c(vague("sigma"), "
    mu ~ dnorm(0, 1e-6)
    for (i in 1:N) { b[i] ~ dnorm(mu, tau_sigma); logit(p[i]) <- b[i]; r[i] ~ dbin(p[i], n[i]) }")),
  dugongs = list(watch = c("alpha", "beta", "gamma", "sigma"), inits = list(alpha = 1, beta = 1, gamma = 0.9, tau_sigma = 1),
    text = c(vague("sigma"), "
    alpha ~ dnorm(0, 1e-6); beta ~ dnorm(0, 1e-6); gamma ~ dunif(0.5, 1)
    for (i in 1:N) { Y[i] ~ dnorm(alpha - beta * pow(gamma, x[i]), tau_sigma) }")),
  seeds = list(watch = c("alpha0", "alpha1", "alpha2", "alpha12", "sigma"), inits = list(tau_sigma = 10), text = c(vague("sigma"), "
    alpha0 ~ dnorm(0, 1e-6); alpha1 ~ dnorm(0, 1e-6); alpha2 ~ dnorm(0, 1e-6); alpha12 ~ dnorm(0, 1e-6)
    for (i in 1:N) {
      b[i] ~ dnorm(0, tau_sigma)
      logit(p[i]) <- alpha0 + alpha1 * x1[i] + alpha2 * x2[i] + alpha12 * x1[i] * x2[i] + b[i]
      r[i] ~ dbin(p[i], n[i])
    }")),
  blocker = list(watch = c("d", "sigma"), inits = list(d = 0, tau_sigma = 1), text = c(vague("sigma"), "
    d ~ dnorm(0, 1e-6)
    for (i in 1:Num) {
      mu[i] ~ dnorm(0, 1e-5); delta[i] ~ dnorm(d, tau_sigma)
      logit(pc[i]) <- mu[i]; logit(pt[i]) <- mu[i] + delta[i]
      rc[i] ~ dbin(pc[i], nc[i]); rt[i] ~ dbin(pt[i], nt[i])
    }")),
  pump = list(watch = c("alpha", "beta", "theta"), inits = list(alpha = 1, beta = 1), text = "
    alpha ~ dexp(1); beta ~ dgamma(0.1, 1)
    for (i in 1:N) { theta[i] ~ dgamma(alpha, beta); x[i] ~ dpois(theta[i] * t[i]) }"),
  dyes = list(watch = c("theta", "sigma2_within", "f_between"), inits = list(theta = 1500, tau_within = 1, tau_between = 1),
    text = c(vague("within"), vague("between"), "
    theta ~ dnorm(0, 1e-10); sigma2_within <- 1 / tau_within; f_between <- tau_within / (tau_within + tau_between)
    for (i in 1:BATCHES) {
      mu[i] ~ dnorm(theta, tau_between)
      for (j in 1:SAMPLES) { y[i, j] ~ dnorm(mu[i], tau_within) }
    }"))
)
model <- models[[args[1]]]
data <- c(jsonlite::fromJSON(args[2]), list(Vague = diag(1e-5, 2)))
inits <- lapply(1:4, function(chain) c(model$inits, .RNG.name = "base::Mersenne-Twister", .RNG.seed = 10 * sizes[3] + chain))
chains <- suppressWarnings(jags.model(textConnection(c("model {", model$text, "}")), data, inits, n.chains = 4, n.adapt = 0, quiet = TRUE))

cpu <- function() sum(proc.time()[1:2])
started <- cpu()
invisible(adapt(chains, sizes[1] / 2, end.adaptation = TRUE, progress.bar = "none"))
update(chains, sizes[1] / 2, progress.bar = "none")
samples <- jags.samples(chains, model$watch, sizes[2], progress.bar = "none")
seconds <- cpu() - started

sizesBy <- function(measure) unlist(lapply(samples, function(values) {
  apply(array(values, c(length(values) / (4 * sizes[2]), sizes[2], 4)), 1, measure)
}))
ess <- sizesBy(posterior::ess_bulk)
cat(jsonlite::toJSON(list(cpu_seconds = seconds, min_ess_bulk = min(ess), median_ess_bulk = median(ess),
  min_ess_tail = min(sizesBy(posterior::ess_tail))), auto_unbox = TRUE), "\n")
