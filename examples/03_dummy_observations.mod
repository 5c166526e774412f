// A prior is made-up data
//
// A VAR has more coefficients than the data can pin down, so we add what we believed beforehand. Dynare's
// prior does that with dummy observations: a few made-up data points, which are stacked on the real ones
// before the regression is run. Each block of them states one belief, and the larger its numbers are, the
// more firmly that belief is held.
//
// This lesson prints the dummy observations, and then loosens one belief at a time.

var y (long_name = 'Output') p (long_name = 'Prices');
varobs y p;

// lags:            each series is a random walk, and the more surely so at distant lags (tau, decay)
// covariance:      the residuals are about as large as the first few changes in the data (omega)
// co-persistence:  if all series have stood still, they stay there together (lambda)
// own persistence: if one series has stood still, it stays there whatever the others do (mu)
bvar_density(datafile = us_macro, first_obs = 9, print_dummies) 2;

// Where the marginal likelihood falls, the data share the belief that was taken away.
bvar_density(print_dummies = 0, nograph, bvar_prior_mu = 0) 2;
bvar_density(bvar_prior_mu = 2, bvar_prior_lambda = 0.01) 2;
bvar_density(bvar_prior_lambda = 5, bvar_prior_tau = 0.01) 2;

// With a very large tau the dummy observations outweigh the real ones, and the own first lags are 1.
bvar_estimate(bvar_prior_tau = 1000, graph) 2;

// What to look for
// In the block for the lags, a series has the same value as its own first lag, and the other lags are 0. That
// is what a random walk would produce.
//
// Then compare the log marginal likelihoods at two lags. They start from -454. They fall by about 18 without
// own persistence, and by about 21 with a tiny tau, so the data share those two beliefs. Loosening
// co-persistence changes little.

// Exercises, with answers in answers.md
// 1. Go back to tau = 3, and try lambda = 1, which lies between the two values that the lesson used. Do the
//    data prefer it?
// 2. The prior takes its scale from the first few observations. With lambda = 5 again, start the sample one
//    quarter later. Can you compare the marginal likelihood with the lesson's?
