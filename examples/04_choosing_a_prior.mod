// How tight should the prior be?
//
// With six series and four lags, each equation has 25 coefficients, and least squares fits a good deal of
// noise. The Minnesota prior pulls each series toward a random walk. If it pulls too little, the noise stays,
// and if it pulls too hard, the data are ignored. The marginal likelihood finds the balance, because it
// rewards a model for predicting each observation from the earlier ones. The numbers that set a prior, such
// as its tightness, are called hyperparameters.

var y c inv p u r;
varobs y c inv p u r;

bvar_derived;
  growth = y - y(-4);  inflation = p - p(-4);
end;

// Least squares spends 25 coefficients on each equation, and has no marginal likelihood.
bvar_forecast(datafile = us_macro, first_obs = 7, bvar_prior = ols, forecast = 8, bvar_replic = 500) 4 growth inflation;

// The Minnesota prior shrinks them toward random walks. Later commands use the best values found here.
bvar_optimize(bvar_prior = minnesota,
              hyperparameters = (bvar_prior_tightness, bvar_prior_soc, bvar_prior_dio)) 6;
bvar_forecast(bvar_replic = 2000) best growth inflation;

// A hierarchical prior does not settle on one value of each hyperparameter, but averages over them.
bvar_forecast(bvar_prior_hierarchical) best growth inflation;

// What to look for
// Least squares forecasts that inflation will reach 5% by mid-2010. Under the tuned prior it stays near 3%.
// In the table of `bvar_optimize`, the best tightness gets smaller as lags are added beyond the second: a
// larger model needs more shrinkage.
//
// The last forecast differs little from the second, so doubt about the hyperparameters matters little here.
// Its trace shows the successive draws of a Markov chain, and should look like noise with no trend.

// Exercises, with answers in answers.md
// 1. Switch the hierarchical prior off, and make the prior far too tight, with a tightness of 0.02. How much
//    does the log marginal likelihood fall?
