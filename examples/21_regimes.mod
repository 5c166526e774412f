// Regimes: the economy has calm periods and turbulent ones. Suppose that the same shocks hit it in both, and
// that only their sizes differ. Then the VAR can date the regimes itself, and it learns most about its
// coefficients from the calm periods, whose data are less noisy.
//
// The regimes can also identify the shocks. If one shock grows much more than the others in turbulent times,
// then the way in which the residuals move together in those times shows what that shock does.
// No ordering of the variables is needed, and no zero.

var pie (long_name = 'Inflation') r (long_name = 'Interest rate');
varobs pie r;

// Do the data support regimes? Look for a log Bayes factor far above 5.
bvar_density(datafile = us_macro, first_obs = 1960Q1, bvar_prior = minnesota, nograph, label = constant) 2;
bvar_density(volatility = markov, regimes = 2, bvar_burnin = 200, bvar_replic = 1500, label = markov) 2;
bvar_compare constant markov;

// Regime 1 is the calm one. Look at the graph of the probabilities: regime 2 covers the oil crisis of 1974,
// the disinflation of 1979 to 1982, and 2008. The table of transitions says how long each regime lasts.
bvar_estimate(graph) 2;

// If you know when the change came, give its date. After 1985 the shock to the interest rate was much
// smaller, and that to inflation was not. Look at their variance ratios: the shocks are identified because
// the two differ. Each shock is named after the variable that it explains most, but whether the shock r is
// monetary policy is for you to argue.
bvar_irf(volatility = breaks, break_dates = (1985Q1), identification = heteroskedasticity, irf = 16) 2;

// Try: regimes = 3 in the second bvar_density. Is a third regime worth having?
// Try: break_dates = (1970Q1). Can the two shocks still be told apart?
