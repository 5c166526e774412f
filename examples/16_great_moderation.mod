// The Great Moderation
//
// In the mid-1980s the US economy became much calmer. A VAR with one fixed covariance averages the calm years
// and the turbulent ones, so its bands are too wide for the first and too narrow for the second. Stochastic
// volatility lets the variance of each shock move slowly over time, and estimates its path.

var growth (long_name = 'GDP growth') inflation (long_name = 'Inflation') rate (long_name = 'Interest rate');
varobs growth inflation rate;    // the order matters to this volatility

bvar_data;
  growth    = 400*diff(log(GDPC1));
  inflation = 400*diff(log(quarterly(interpolate(CPILFESL))));    // without food and energy
  rate      = quarterly(FEDFUNDS);
end;

bvar_estimate(datafile = (GDPC1, CPILFESL, FEDFUNDS), first_obs = 1960Q1, last_obs = 2019Q4,
              bvar_prior = independent, bvar_prior_own_lag = [0 1 1], volatility = individual, bvar_replic = 2500) 2;

// The coefficients are the same at both dates. Only "one standard deviation" differs.
bvar_irf(at = 1980Q1, irf = 12, irf_shocks = (growth), nograph, label = before) 2;
bvar_irf(at = 1995Q1, label = after) 2;
bvar_compare(graph) before after;

// What to look for
// The graph of the volatilities shows that of growth falling around 1984, and that of the interest
// rate peaking around 1980. In the comparison, a typical shock to growth is about 4 points in 1980 and under
// 2 in 1995. The two responses of growth have the same shape, since only the size of the shock differs.

// Exercises, with answers in answers.md
// 1. Did the calm last? Find the size of a typical shock to growth in 2008Q4.
