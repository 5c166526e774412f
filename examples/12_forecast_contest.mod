// Would these models have forecast well? Each is estimated again at every quarter from 1995 on,
// from the rows up to then, and scored on what came next. The last table compares them.

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;

bvar_evaluate(datafile = us_macro, first_obs = 6, first_origin = 1995Q1, forecast = 4,
              bvar_replic = 1000, bvar_prior = diffuse) 4;
bvar_evaluate(bvar_prior = minnesota) 4;
bvar_evaluate(window = 60) 4;    // only the latest 15 years

// relative_rmse below 1 beats "no change". A band that holds 60% should cover 0.6 of the outcomes.
