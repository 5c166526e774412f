@#ifndef lags
  @#define lags = 1
@#endif
var pie r;
varobs pie r;
bvar_forecast(datafile = data, last_obs = 2005Q4, forecast = 2, bvar_replic = 20, prefilter, nograph) @{lags};
bvar_irf(irf = 3, graph) @{lags};
