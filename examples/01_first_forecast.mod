// A first forecast
//
// A vector autoregression (VAR) explains each series by the recent past of all the series. To forecast, it
// applies that rule again and again. We do not know the true coefficients, or the shocks to come, so the
// program draws 2,000 possible futures. The forecast is their median, and the band around it holds 60% of
// them.
//
// Here a VAR forecasts US inflation, unemployment and the interest rate for two years from 2009.

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;                          // columns of us_macro.csv

bvar_density(datafile = us_macro) 6;     // which of 1 to 6 lags fits best?
bvar_forecast(forecast = 8) best;        // best is that number. The data file stays in force.

// What to look for
// Open 01_first_forecast/report.html. The first table ranks the lag lengths by their marginal likelihood,
// which says how well each would have predicted the data. Three and four lags are almost tied, and one lag is
// far behind.
//
// In the forecast, unemployment falls back from its peak, and the bands widen with the horizon. The column
// Point is the forecast of one single VAR, whose coefficients are at their posterior means.

// Exercises, with answers in answers.md
// 1. Ask for a band that holds 90% of the futures. What does it say about the interest rate in 2010Q1, and is
//    that believable?
// 2. Pretend that it is the end of 2006, and forecast again. Did the model see the recession coming?
