// The Great Moderation: in the mid-1980s the shocks to the US economy became much smaller.
// volatility = individual gives each series a variance that moves over time. The report draws each one.

var growth (long_name = 'GDP growth') inflation (long_name = 'Inflation') rate (long_name = 'Interest rate');
varobs growth inflation rate;    // the order matters to this volatility

bvar_data;
  growth    = 400*diff(log(GDPC1));
  inflation = 400*diff(log(quarterly(interpolate(CPILFESL))));    // without food and energy
  rate      = quarterly(FEDFUNDS);
end;

bvar_estimate(datafile = (GDPC1, CPILFESL, FEDFUNDS), first_obs = 1960Q1, last_obs = 2019Q4,
              bvar_prior = independent, bvar_prior_own_lag = [0 1 1], volatility = individual, bvar_replic = 4000) 2;

// The coefficients are the same at both dates. Only "one standard deviation" differs.
bvar_irf(at = 1980Q1, irf = 12, irf_shocks = (growth), nograph, label = before) 2;
bvar_irf(at = 1995Q1, label = after) 2;
bvar_compare(graph) before after;

// Try: last_obs = 2026Q1 with volatility = (individual, pandemic).
