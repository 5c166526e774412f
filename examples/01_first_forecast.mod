// A first forecast: US inflation, unemployment and the interest rate, two years ahead.
// Run it with `bvarlang run 01_first_forecast.mod`, then open 01_first_forecast/report.html.

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;                          // columns of us_macro.csv

bvar_density(datafile = us_macro) 6;     // which of 1 to 6 lags fits best?
bvar_forecast(forecast = 8) best;        // options stick, so the data need no second mention

// Try: add last_obs = 2006Q4 to the forecast, and compare it with what then happened.
