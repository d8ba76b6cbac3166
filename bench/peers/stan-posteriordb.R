# Stan on one of five posteriors of posteriordb, written from their descriptions in mathematics, and vectorized.
#
# Usage: Rscript stan-posteriordb.R NAME DATA_JSON WARMUP DRAWS SEED [CACHE_FOLDER]
# Needs Debian's r-cran-rstan, r-cran-bh, r-cran-rcppeigen, r-cran-posterior and r-cran-jsonlite.
#
# Runs four chains with Stan's defaults and prints one JSON line. cpu_seconds is Stan's own count of warm-up and
# sampling, without compiling or the diagnostics.
suppressMessages(library(rstan))
args <- commandArgs(TRUE)
sizes <- as.integer(args[3:5])
models <- list(
  "garch-garch11" = list(watch = c("mu", "alpha0", "alpha1", "beta1"), text = "
    data { int T; vector[T] y; real sigma1; }
    parameters { real mu; real<lower=0> alpha0; real<lower=0, upper=1> alpha1; real<lower=0, upper=1 - alpha1> beta1; }
    model {
      vector[T] shock = alpha0 + alpha1 * square(y - mu);
      vector[T] v;
      v[1] = square(sigma1);
      for (t in 2:T) v[t] = shock[t - 1] + beta1 * v[t - 1];
      y ~ normal(mu, sqrt(v));
    }"),
  "arma-arma11" = list(watch = c("mu", "phi", "theta", "sigma"), init = 0.5, text = "
    data { int T; vector[T] y; }
    parameters { real mu; real phi; real theta; real<lower=0> sigma; }
    model {
      vector[T] error = y - mu - phi * append_row(mu, y[1:(T - 1)]);
      for (t in 2:T) error[t] -= theta * error[t - 1];
      mu ~ normal(0, 10); phi ~ normal(0, 2); theta ~ normal(0, 2); sigma ~ cauchy(0, 2.5);
      error ~ normal(0, sigma);
    }"),
  "arK-arK" = list(watch = c("alpha", "beta", "sigma"), text = "
    data { int K; int T; vector[T] y; }
    transformed data {
      matrix[T - K, K] lags;
      vector[T - K] later = y[(K + 1):T];
      for (k in 1:K) lags[, k] = y[(K + 1 - k):(T - k)];
    }
    parameters { real alpha; vector[K] beta; real<lower=0> sigma; }
    model { alpha ~ normal(0, 10); beta ~ normal(0, 10); sigma ~ cauchy(0, 2.5); later ~ normal_id_glm(lags, alpha, beta, sigma); }"),
  "gp_pois_regr-gp_pois_regr" = list(watch = c("rho", "alpha", "f"), text = "
    data { int N; real x[N]; int k[N]; }
    parameters { real<lower=0> rho; real<lower=0> alpha; vector[N] z; }
    transformed parameters {
      vector[N] f = cholesky_decompose(cov_exp_quad(x, alpha, rho) + diag_matrix(rep_vector(1e-10, N))) * z;
    }
    model { rho ~ gamma(25, 4); alpha ~ normal(0, 2); z ~ std_normal(); k ~ poisson_log(f); }"),
  "eight_schools-eight_schools_noncentered" = list(watch = c("theta", "mu", "tau"), text = "
    data { int J; vector[J] y; vector[J] sigma; }
    parameters { real mu; real<lower=0> tau; vector[J] eta; }
    transformed parameters { vector[J] theta = mu + tau * eta; }
    model { mu ~ normal(0, 5); tau ~ cauchy(0, 5); eta ~ std_normal(); y ~ normal(theta, sigma); }")
)
model <- models[[args[1]]]
cache <- file.path(if (length(args) > 5) args[6] else tempdir(), paste0(args[1], ".rds"))
if (!file.exists(cache)) saveRDS(stan_model(model_code = model$text, boost_lib = "/usr/include"), cache)
fit <- suppressWarnings(sampling(readRDS(cache), jsonlite::fromJSON(args[2]), chains = 4, warmup = sizes[1], iter = sizes[1] + sizes[2],
  seed = sizes[3], init_r = if (is.null(model$init)) 2 else model$init, pars = model$watch, refresh = 0))
ess <- apply(as.array(fit, pars = model$watch), 3, posterior::ess_bulk)
cat(jsonlite::toJSON(list(cpu_seconds = sum(get_elapsed_time(fit)), min_ess_bulk = min(ess), median_ess_bulk = median(ess),
  min_ess_tail = min(apply(as.array(fit, pars = model$watch), 3, posterior::ess_tail))), auto_unbox = TRUE), "\n")
