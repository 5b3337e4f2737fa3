# Rscript schaefer.R STOCK.csv BUILD_FOLDER REPEATS PRIOR_MEDIAN PRIOR_LOG_SD
# Prints the best processor time, in seconds, of one fit and of the nine refits that the checks need; then the
# MSY and the log-likelihood.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
stock <- read.csv(arguments[1])
prior <- as.numeric(arguments[4:5])
setwd(arguments[2])
if (!file.exists(dynlib("schaefer"))) invisible(capture.output(compile("schaefer.cpp", flags = "-O2")))
dyn.load(dynlib("schaefer"))

# One descent from a good start: K at seven times the largest catch, and biomass in step with the index.
fit <- function(years, prior, start_free = FALSE) {
  taken <- head(stock$catch, years)
  y <- log(head(stock$index, years))
  log_K <- log(7 * max(taken))
  start <- list(x = c(y, y[years]) - y[1] + log_K, log_r = log(0.3), log_K = log_K, log_q = y[1] - log_K,
                log_sigma2 = log(0.01), log_tau2 = log(0.01), log_depletion = 0)
  map <- if (start_free) list() else list(log_depletion = factor(NA))
  model <- MakeADFun(list(taken = taken, y = y, prior = prior), start, map, random = "x", DLL = "schaefer",
                     silent = TRUE)
  list(model = model, found = suppressWarnings(nlminb(model$par, model$fn, model$gr)))
}
refits <- function() {
  for (peel in 1:5) fit(nrow(stock) - peel, prior)
  for (sign in c(-1, 1)) fit(nrow(stock), c(prior[1] * exp(sign * prior[2]), prior[2]))
  fit(nrow(stock), c(prior[1], Inf))
  fit(nrow(stock), prior, start_free = TRUE)
}
best_time <- function(job) min(replicate(as.integer(arguments[3]), sum(system.time(job())[1:2])))

whole <- fit(nrow(stock), prior)
at <- whole$found$par
loglik <- ((at["log_sigma2"] - log(prior[1])) / prior[2])^2 / 2 - whole$found$objective
cat(best_time(function() fit(nrow(stock), prior)), best_time(refits),
    format(c(exp(at["log_r"] + at["log_K"]) / 4, loglik), digits = 10), "\n")
