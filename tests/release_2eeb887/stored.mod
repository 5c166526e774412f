// The second release wrote the folder stored/ from this file.
var y (long_name = 'Output', observed_as = 'mean') jobless pie r growth (long_name = 'Growth');
varobs pie r;
bvar_derived; growth = r - pie; end;
bvar_estimate(datafile = data, last_obs = 2005Q4, bvar_prior = minnesota, volatility = (common, student),
              bvar_replic = 20, bvar_burnin = 20, ar = 1, conf_sig = [0.68 0.9], nograph) 1;
bvar_irf(irf = 3, at = 2000Q1, irf_shocks = (r), label = early) 1;
bvar_irf(at = 2005Q1, label = late) 1;
bvar_compare(graph, graph_style = paper) early late;
bvar_shocks(volatility = constant, at = (), nograph) 1;

varobs y jobless;
bvar_data; y = 100*log(gdp); end;
bvar_derived; growth = y - y(-1); end;
bvar_nowcast(datafile = (data, monthly), first_obs = 2002M1, last_obs = 2007M2, gaps = estimate, forecast = 4) 3;
