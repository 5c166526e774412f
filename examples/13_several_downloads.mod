// From three downloads to a forecast
//
// Real data come in separate files, at different frequencies, and with holes. You need not tidy them in a
// spreadsheet. The block `bvar_data` says how each variable is made from the files, which are joined by date.
// The model file is then a full record of what was done, and it can be run again on next month's downloads.
//
// Here GDP is quarterly, and prices and the interest rate are monthly. The price index has no value for
// October 2025, which `interpolate` fills in.

var growth inflation rate;
varobs growth inflation rate;

bvar_data;
  growth    = 400*diff(log(GDPC1));
  inflation = 400*diff(log(quarterly(interpolate(CPIAUCSL))));    // the mean of three months
  rate      = quarterly(FEDFUNDS);
end;

// own_lag pulls the two growth rates toward white noise, and the interest rate toward a random walk.
bvar_forecast(datafile = (GDPC1, CPIAUCSL, FEDFUNDS), first_obs = 1985Q1, last_obs = 2026Q1, forecast = 7,
              bvar_prior = minnesota, bvar_prior_own_lag = [0 0 1], volatility = pandemic) 4;

// What to look for
// Check the lines Data and Sample first, and then the graphs of the data in the report. A mistake in a
// transformation is easiest to see there. Growth and inflation are both forecast to settle near 2.5%.
//
// The sample ends when GDP does, so the latest three months of the other series go unused. Lesson 15 uses
// them.

// Exercises, with answers in answers.md
// 1. The option `volatility = pandemic` gives 2020 less weight. Switch it off. What happens to the band for
//    growth in 2026Q2?
