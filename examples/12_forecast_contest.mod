// A forecasting contest
//
// A model that fits the past well may still forecast badly. The honest test is to go back in time, estimate
// the model on the data up to then, forecast, and compare with what came next. Here three models do so in
// every quarter from 1995 on.

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;

bvar_evaluate(datafile = us_macro, first_obs = 6, first_origin = 1995Q1, forecast = 4,
              bvar_replic = 1000, bvar_prior = diffuse) 4;
bvar_evaluate(bvar_prior = minnesota) 4;
bvar_evaluate(window = 60) 4;    // only the latest 15 years

// What to look for
// The root mean squared error (rmse) measures the typical miss. A relative_rmse below 1 means that the model
// beats a forecast of no change. The coverage says how often the outcome fell inside the 60% band, so it
// should be near 0.6.
//
// The last table compares the models. One quarter ahead, the Minnesota prior improves on the diffuse one for
// inflation and the interest rate, and forgetting old data helps again. The p-values of the tests against
// simple benchmarks show that many such gaps could be luck.

// Exercises, with answers in answers.md
// 1. Make the Minnesota prior extremely tight, and score it from 2005 on with all earlier data. Before you
//    run it, guess its relative_rmse.
