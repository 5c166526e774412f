// Every command, block, option and function that the second release added.
// The tests run it paragraph by paragraph, to see oo_ after each.
var pie u r y (observed_as = 'mean') jobless funds smooth yearly real (long_name = 'Real rate');
varobs pie u r;
bvar_data;
  y      = 100*log(gdp);
  q2     = season(2);
  late   = dummy(2001Q1:end);
  z      = fill(only(surprise, 1993Q1:end), 0);
  z2     = omit('news@NY', 1990Q1:1990Q4);
  patched = interpolate(omit(u, 1995Q1));
  rate   = quarterly('monthly.csv!funds') + quarterly('monthly.csv!funds', last)
           - quarterly('monthly.csv!funds', first) + quarterly('monthly.csv!funds', sum);
end;
bvar_estimate(datafile = data, missing_value = -999, first_obs = 1992Q1, last_obs = 2005Q4, ar = 1,
              exogenous = (q2, patched, rate), bvar_replic = 20, bvar_burnin = 20, conf_sig = [0.68 0.9],
              nograph, graph_format = svg) 1;

bvar_derived; real = r - pie; prices = cumsum(pie)/4; odds = u/(100 - u); end;
bvar_forecast(exogenous = (), forecast = 3, label = plain) 2;

conditional_forecast_paths; var real; periods 2006Q1:2006Q2; values 1; end;
bvar_conditional_forecast(label = scenario) 2;

bvar_compare(graph_style = paper) plain scenario;

conditional_forecast_paths; end;
bvar_derived; real = r - pie; end;
bvar_irf(irf = 3, irf_shocks = (r), shock_size = 0.25, label = recursive) 2;

bvar_shocks 2;

bvar_irf(shock_size = std, bvar_prior = ols, bootstrap = percentile) 2;
bvar_irf(bootstrap = hall) 2;
bvar_irf(bootstrap = kilian) 2;

bvar_estimate 2;

bvar_instruments; monetary, r, z; supply, pie, z2; end;
bvar_irf(identification = iv, irf_shocks = (), bootstrap = percentile, joint_instruments) 2;

bvar_sign_restrictions; pie, demand, 0; u, demand, 0; r, demand, +; pie(inf), supply, 0; u, supply, +; end;
bvar_irf(identification = exact, joint_instruments = 0) 2;

bvar_sign_restrictions; u(8), main, max_share; u, main, +; end;
bvar_fevd 2;

bvar_sign_restrictions; cycles(u, 6, 32), main, max_share; u, main, +; end;
bvar_irf 2;

bvar_sign_restrictions;
  r, monetary, +;  u, monetary, 0;  pie/r, monetary, [-5, 0];  r(1) - r(8), monetary, +;
  coeff(pie)/coeff(r), monetary, -;  share(u, 2), monetary, [0, 0.9];  correlation(z), monetary, [-0.9, 0.9];
end;
bvar_irf(bvar_prior = minnesota, identification = sign, unit_free) 2;

bvar_irf(identification = cholesky, unit_free = 0, volatility = pandemic, pandemic_start = 2001Q3,
         pandemic_scales = [2 3 2], pandemic_decay = 0.5) 2;

bvar_density 2;

bvar_estimate(volatility = student, volatility_df = 5) 1;

bvar_forecast(volatility = common) 1;

bvar_irf(bvar_prior = independent, volatility = (individual, student), at = 2000Q1) 1;

bvar_steady_state; pie, [2, 3]; u, [5, 6]; r, [3, 5]; pie, late, [-1, 1]; u, late, [-1, 1]; r, late, [-2, 0]; end;
bvar_exclusions; (pie, u), r; end;
bvar_estimate(volatility = constant, at = (), exogenous = (late)) 1;

bvar_steady_state; end;
bvar_exclusions; end;
bvar_estimate(bvar_prior = primiceri, bvar_prior_drift = [0.01 0.1 0.01], bvar_prior_train = 24,
              first_obs = 1996Q2, exogenous = ()) 1;

varobs y jobless;
bvar_derived; growth = y - y(-1); end;
bvar_nowcast(datafile = (data, monthly), first_obs = 2000M1, last_obs = 2007M2, gaps = estimate,
             bvar_prior = minnesota, bvar_prior_train = 0, forecast = 4) 3;

varobs smooth jobless;
bvar_derived; end;
bvar_data; smooth = spline(y); end;
bvar_density(gaps = refuse, last_obs = 2005M12) 1;

varobs yearly;
bvar_data; yearly = annual(jobless, last); end;
bvar_density(datafile = monthly, first_obs = 1992Y, last_obs = 2006Y) 1;
