// What 2020 does to a VAR
//
// A regression minimises squared errors, so one residual that is twenty times the usual size counts as much
// as four hundred ordinary ones. A few quarters of 2020 can therefore outweigh sixty years. The remedy is to
// tell the model that the shocks were larger then. Here one model is estimated three times: before the
// pandemic, through it, and through it with that remedy.

var y (long_name = 'Output') u (long_name = 'Unemployment') p r
    growth (long_name = 'GDP growth') inflation (long_name = 'Inflation');
varobs y u p r;

bvar_data;
  y = 100*log(GDPC1);
  u = quarterly(interpolate(UNRATE));
  p = 100*log(quarterly(interpolate(CPIAUCSL)));
  r = quarterly(FEDFUNDS);
end;

bvar_derived;
  growth = y - y(-4);  inflation = p - p(-4);
end;

// The response to a surprise in output, as it was known before the pandemic.
bvar_irf(datafile = (GDPC1, UNRATE, CPIAUCSL, FEDFUNDS), first_obs = 1960Q1, last_obs = 2019Q4,
         bvar_prior = minnesota, irf = 16, irf_shocks = (y), conf_sig = 0.9, nograph,
         label = before) 4 growth u inflation;

// With the later quarters it looks like another economy. A warning names the cause.
bvar_irf(last_obs = 2026Q1, label = constant) 4 growth u inflation;

// Let the residuals be larger from 2020Q1 on, by factors that are estimated and then fade
// (Lenza and Primiceri 2022). Those quarters then count for little, and the earlier answer is back.
bvar_irf(volatility = pandemic, label = scaled) 4 growth u inflation;

bvar_compare(graph) before constant scaled;

// What to look for
// The second command warns that 2020Q2 rules the estimate. In the comparison, look at unemployment on impact.
// It falls by 0.14 points before the pandemic, by 0.51 with the pandemic in the sample, and by 0.14 again
// once the residuals are scaled.

// Exercises, with answers in answers.md
// 1. Use `bvar_estimate` to see the scale factors. How many times larger than usual were the shocks of
//    2020Q2?
