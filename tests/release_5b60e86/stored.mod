// The first release wrote the folder stored/ from this file.
var pie (long_name = 'Inflation') r (long_name = 'Interest rate');
varobs pie r;

conditional_forecast_paths;
  var r; periods 1:2; values 5;
end;

bvar_optimize(datafile = data, first_obs = 1992Q1, last_obs = 2005Q4, bvar_replic = 20, nograph) 2;
bvar_density(bvar_prior_tau = 3) 2;
bvar_estimate(ar = 1) 2;
bvar_forecast(forecast = 3) 2;
bvar_conditional_forecast 2;
bvar_irf(irf = 3, graph) 2 r;
bvar_fevd(nograph) 2;
bvar_counterfactual(only_shocks = (r)) 2;
bvar_evaluate(first_origin = 2004Q3, forecast = 2) 2;
bvar_shock_decomposition(first_obs = 2002Q1) 1;
