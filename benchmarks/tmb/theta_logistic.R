# Rscript theta_logistic.R COUNTS.csv BUILD_FOLDER REPEATS
# Prints the best processor time of one whole fit and of its optimisation alone, in seconds, and the log-likelihood.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
y <- log(read.csv(arguments[1])$count)
setwd(arguments[2])
if (!file.exists(dynlib("theta_logistic"))) invisible(compile("theta_logistic.cpp", flags = "-O2"))
dyn.load(dynlib("theta_logistic"))

# A good start: the hidden sizes at the counts, K at their late level, and the noise split between its two sources.
noise <- log(sd(diff(y)) / sqrt(3))
start <- list(x = y, log_r = log(0.1), log_K = mean(tail(y, length(y) / 2)), log_theta = 0,
              log_sigma = noise, log_tau = noise)
now <- function() sum(proc.time()[1:2])
whole <- search <- Inf
for (turn in seq_len(as.integer(arguments[3]))) {
  before <- now()
  model <- MakeADFun(list(y = y), start, random = "x", DLL = "theta_logistic", silent = TRUE)
  taped <- now()
  found <- nlminb(model$par, model$fn, model$gr)
  whole <- min(whole, now() - before)
  search <- min(search, now() - taped)
}
cat(whole, search, format(-found$objective, digits = 10), "\n")
