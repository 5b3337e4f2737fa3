// The theta-logistic state-space model on log counts, with a flat prior on the first hidden size.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  PARAMETER_VECTOR(x);
  PARAMETER(log_r);
  PARAMETER(log_K);
  PARAMETER(log_theta);
  PARAMETER(log_sigma);
  PARAMETER(log_tau);
  Type r = exp(log_r), theta = exp(log_theta), sigma = exp(log_sigma), tau = exp(log_tau);
  Type loglik = dnorm(y, x, tau, true).sum();
  for (int t = 1; t < y.size(); t++)
    loglik += dnorm(x[t], x[t - 1] + r * (1 - exp(theta * (x[t - 1] - log_K))), sigma, true);
  return -loglik;
}
