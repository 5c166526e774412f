// Let the data choose how tight the prior is, and how many lags there are.

var y c inv p u r;
varobs y c inv p u r;

bvar_derived;
  growth = y - y(-4);  inflation = p - p(-4);
end;

// Least squares spends 25 coefficients on each equation, and has no marginal density.
bvar_forecast(datafile = us_macro, first_obs = 7, bvar_prior = ols, forecast = 8, bvar_replic = 500) 4 growth inflation;

// The Minnesota prior shrinks them toward random walks. The winners stay in force.
bvar_optimize(bvar_prior = minnesota,
              hyperparameters = (bvar_prior_tightness, bvar_prior_soc, bvar_prior_dio)) 6;
bvar_forecast(bvar_replic = 2000) best growth inflation;

// Better still, do not settle on one value: average over them. Look at the chain's trace.
bvar_forecast(bvar_prior_hierarchical) best growth inflation;

// Try: bvar_prior = independent, which shrinks other series' lags more than a series' own.
