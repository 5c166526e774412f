// Villani (2009), "Steady-State Priors for Vector Autoregressions": Sweden, a small open economy.
// Data: `Villani2009` in the R package SteadyStateBVAR. Quarterly, 1980Q1 to 2005Q2.
// Columns: dyf, pif, i_f, dy, pie, i, q. Foreign, then Swedish, growth and inflation in percent a quarter
// and the interest rate; the log of the real exchange rate.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var growth_f inflation_f i_f growth inflation i q;
varobs growth_f inflation_f i_f growth inflation i q;
bvar_data;
  growth_f = 4*dyf;  inflation_f = 4*pif;  growth = 4*dy;  inflation = 4*pie;  early = dummy(1980Q1:1992Q4);
end;
bvar_exclusions;
  (growth_f, inflation_f, i_f), (growth, inflation, i, q);
end;
bvar_steady_state;               // under inflation targeting, and how much higher before it
  growth_f,    [2, 3];      growth_f,    early, [-1, 1];
  inflation_f, [1.5, 2.5];  inflation_f, early, [1.5, 2.5];
  i_f,         [4.5, 5.5];  i_f,         early, [1.5, 2.5];
  growth,      [2, 2.5];    growth,      early, [-1, 1];
  inflation,   [1.7, 2.3];  inflation,   early, [4.3, 5.7];
  i,           [4, 4.5];    i,           early, [3, 5.5];
  q,           [3.85, 4];   q,           early, [-0.5, 0.5];
end;

bvar_estimate(datafile = "@{data}", first_obs = 1981Q1, last_obs = 2005Q2, exogenous = (early),
              bvar_prior = independent, bvar_prior_cross = 0.25, bvar_prior_own_lag = [0 0 0.9 0 0 0.9 0.9],
              conf_sig = [0.68 0.95], bvar_replic = 5000) 4;
bvar_forecast(forecast = 12) 4 growth inflation i;
