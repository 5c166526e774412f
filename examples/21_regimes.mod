// Calm and turbulent regimes
//
// The economy has calm periods and turbulent ones. Suppose that the same shocks hit it in both, and that only
// their sizes differ. Then the VAR can date the regimes itself, and it learns most about its coefficients
// from the calm periods, whose data are less noisy.
//
// The regimes can also identify the shocks. If one shock grows much more than the others in turbulent times,
// then the way in which the residuals move together in those times shows what that shock does. No ordering of
// the variables is needed, and no zero.

var pie (long_name = 'Inflation') r (long_name = 'Interest rate');
varobs pie r;

// Do the data support regimes?
bvar_density(datafile = us_macro, first_obs = 1960Q1, bvar_prior = minnesota, nograph, label = constant) 2;
bvar_density(volatility = markov, regimes = 2, bvar_burnin = 200, bvar_replic = 1500, label = markov) 2;
bvar_compare constant markov;

// When did each regime hold?
bvar_estimate(graph) 2;

// If you know when the change came, give its date. Each shock is named after the variable that it
// explains most, but whether the shock r is monetary policy is for you to argue.
bvar_irf(volatility = breaks, break_dates = (1985Q1), identification = heteroskedasticity, irf = 16) 2;

// What to look for
// The log Bayes factor in favour of regimes is far above 5. In the graph of the probabilities, regime 1 is
// the calm one. Regime 2 covers the oil crisis of 1974, the disinflation of 1979 to 1982, and 2008. The table
// of transitions says how long each regime lasts.
//
// After 1985 the shock to the interest rate was much smaller, and that to inflation was not. The shocks are
// identified because their variance ratios differ.

// Exercises, with answers in answers.md
// 1. Move the break to 1970Q1. Can the two shocks still be told apart?
