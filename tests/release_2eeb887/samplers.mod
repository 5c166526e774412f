// One forecast from each sampler. Later samplers may give other draws, but not another distribution.
var pie r y jobless;
varobs pie r;
bvar_data; y = 100*log(gdp); end;
options_.datafile = 'data';  options_.forecast = 4;  options_.nograph = 1;
options_.bvar_replic = @{draws};  options_.bvar_burnin = 200;

bvar_forecast(bvar_prior = minnesota, bvar_prior_hierarchical) 1;

bvar_forecast(bvar_prior_hierarchical = 0, volatility = pandemic, pandemic_start = 2005Q3) 1;

bvar_forecast(volatility = (common, student)) 1;

bvar_forecast(bvar_prior = independent, volatility = individual) 1;

bvar_steady_state; pie, [1, 2]; r, [6, 7]; end;
bvar_forecast(volatility = constant) 1;

bvar_steady_state; end;
bvar_forecast(bvar_prior = primiceri, bvar_prior_train = 24) 1;

varobs y jobless;
bvar_forecast(datafile = (data, monthly), gaps = estimate, first_obs = 1998M1, bvar_prior = minnesota) 3;
