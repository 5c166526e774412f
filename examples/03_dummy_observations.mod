// Dynare's prior is a handful of made-up rows of data, which are stacked on the real ones.
// Each block of rows states one belief. Here they are printed, and then loosened one at a time.

var y (long_name = 'Output') p (long_name = 'Prices');
varobs y p;

// lags:            each series is a random walk, and the more surely so at distant lags (tau, decay)
// covariance:      the residuals are about as large as the first few changes in the data (omega)
// co-persistence:  if all series have stood still, they stay there together (lambda)
// own persistence: if one series has stood still, it stays there whatever the others do (mu)
bvar_density(datafile = us_macro, first_obs = 9, print_dummies) 2;

// Where the density falls, the data share the belief that was taken away.
bvar_density(print_dummies = 0, nograph, bvar_prior_mu = 0) 2;
bvar_density(bvar_prior_mu = 2, bvar_prior_lambda = 0.01) 2;
bvar_density(bvar_prior_lambda = 5, bvar_prior_tau = 0.01) 2;

// With a very large tau the rows outweigh the data, and the own first lags are 1.
bvar_estimate(bvar_prior_tau = 1000, graph) 2;
