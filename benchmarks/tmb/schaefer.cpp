// The state-space Schaefer model on log biomass, starting around K, with a lognormal prior on the process variance.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(taken);
  DATA_VECTOR(y);
  DATA_VECTOR(prior);
  PARAMETER_VECTOR(x);
  PARAMETER(log_r);
  PARAMETER(log_K);
  PARAMETER(log_q);
  PARAMETER(log_sigma2);
  PARAMETER(log_tau2);
  PARAMETER(log_depletion);
  Type r = exp(log_r), sigma = exp(log_sigma2 / 2), tau = exp(log_tau2 / 2);
  Type loglik = dnorm(x[0], log_K + log_depletion, sigma, true);
  for (int t = 0; t < y.size(); t++) {
    Type kept = 1 + r * (1 - exp(x[t] - log_K)) - taken[t] * exp(-x[t]);
    loglik += dnorm(y[t], log_q + x[t], tau, true) + dnorm(x[t + 1], x[t] + log(kept), sigma, true);
  }
  Type distance = (log_sigma2 - log(prior[0])) / prior[1];
  return distance * distance / 2 - loglik;
}
