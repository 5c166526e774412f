// Three downloads from FRED, one quarterly and two monthly, become a quarterly forecast for next year.
// Files are joined by date. The CPI has no value for October 2025, which `interpolate` bridges.

var growth inflation rate;
varobs growth inflation rate;

bvar_data;
  growth    = 400*diff(log(GDPC1));
  inflation = 400*diff(log(quarterly(interpolate(CPIAUCSL))));    // the mean of three months
  rate      = quarterly(FEDFUNDS);
end;

bvar_forecast(datafile = (GDPC1, CPIAUCSL, FEDFUNDS), first_obs = 1985Q1, last_obs = 2026Q1, forecast = 7,
              bvar_prior = minnesota, bvar_prior_own_lag = [0 0 1], volatility = pandemic) 4;

// own_lag: growth rates are shrunk toward white noise, and the interest rate toward a random walk.
// The sample ends with GDP, so the latest three months go unused. Lesson 15 uses them.
