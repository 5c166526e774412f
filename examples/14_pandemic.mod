// A few quarters of 2020 can outweigh sixty years. Here is one model, estimated three times.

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

// With the later rows it is another economy. A warning names the cause.
bvar_irf(last_obs = 2026Q1, label = constant) 4 growth u inflation;

// Let the residuals be larger from 2020Q1 on, by factors that are estimated and then fade
// (Lenza and Primiceri 2022). Those rows then count for little, and the earlier answer is back.
bvar_irf(volatility = pandemic, label = scaled) 4 growth u inflation;

bvar_compare(graph) before constant scaled;

// Try: end with `bvar_estimate 4;` to see the factors. Try volatility = student, which needs no date.
