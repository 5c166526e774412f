// Every command, block, option and bvar_data function of the first release.
// The tests run it paragraph by paragraph, to see oo_ after each.
@#include "declarations.mod"
varexo e;
parameters rho;
rho = 0.9;
model(linear);
  pie = rho*pie(-1) + e;
end;
set_dynare_seed(42);
bvar_data;
  dy     = 100*diff(log(gdp));
  mixed  = ln(gdp) + log10(gdp) - exp(u/10) + sqrt(u)*abs(pie) + min(r, 4) - max(-u, -5)^2;
  shifts = diff(u, 4) + lag(r, 2) + lag(pie) - lead(u) + lead(pie, 2) + r(-1)/2 - u(+1)/3;
  news   = 'news@NY';
  time   = trend;
  event  = dummy(1995Q2:1995Q3, 1998Y);
end;
bvar_density(datafile = data, missing_value = -999, first_obs = 1992Q1, last_obs = 2005Q4,
             bvar_replic = 20, conf_sig = 0.8, nograph, graph_format = (png, pdf, svg, eps, fig)) 2;

bvar_estimate(ar = 2, print_dummies) best;

bvar_density(bvar_prior = sims, bvar_prior_tau = 2, bvar_prior_decay = 1, bvar_prior_lambda = 3,
             bvar_prior_mu = 1, bvar_prior_omega = 2, bvar_prior_train = 3, bvar_prior_flat,
             presample = 2, print_dummies = 0) 2;

bvar_forecast(bvar_prior_train = 0, bvar_prior_flat = 0, presample = 0, forecast = 3,
              first_obs = 9, nobs = 56, noconstant) 2 pie r;

bvar_forecast(constant, prefilter, last_obs = 2005Q4) 1;

options_.prefilter = 0;
options_.irf = 3;
bvar_irf(2)

bvar_irf(2, 'SquareRoot');

for tau = [1 3]
  options_.bvar_prior_tau = tau;
  bvar_density 1;
end

bvar_irf(bvar_prior = diffuse, identification = longrun, irf = 3, cumulate = (pie)) 1;

bvar_irf(bvar_prior = ols, identification = cholesky, shock_size = unit, cumulate = ()) 1;

bvar_estimate(shock_size = std) 1;

bvar_forecast 1;

bvar_estimate(bvar_prior = minnesota, bvar_prior_tightness = 0.3, bvar_prior_lag_decay = 1,
              bvar_prior_own_lag = [0.5 1 0.9], bvar_prior_soc = 1, bvar_prior_dio = 2,
              bvar_prior_constant_variance = 100, print_dummies) 2;

bvar_fevd(identification = squareroot, print_dummies = 0) 2;

bvar_shock_decomposition(identification = cholesky, first_obs = 2003Q1) 1;

bvar_counterfactual(first_obs = 1992Q1, only_shocks = (pie, r), replay = one_step, difference = 2) 2;

bvar_counterfactual(replay = dynamic, difference = 0) 2;

conditional_forecast_paths;
  var r; periods 1:2, 2006Q3; values 4.5, 5;
end;
bvar_conditional_forecast 2;

bvar_conditional_forecast(controlled_varexo = (r)) 2;

bvar_evaluate(first_origin = 2004Q3, forecast = 2) 1;

bvar_evaluate(window = 30) 1;

bvar_instruments;
  monetary, r, surprise;
end;
bvar_irf(identification = iv) 1;

varobs dy mixed shifts;
bvar_estimate(bvar_prior_own_lag = 0, bvar_prior_psi = [1 2 3], exogenous = (news, time, event)) 1;

varobs u r;
bvar_density(bvar_prior = sims, exogenous = (), bvar_prior_psi = 1, loglinear) 1;

bvar_density(logdata) 1;

bvar_density(loglinear = 0, logdata = 0, datafile = 'workbook.xlsx', xls_sheet = 'Data_q',
             xls_range = A1:D69) 1;

// From here on, figures depend on draws or on a search.
varobs pie u r;
bvar_sign_restrictions;
  r(1:2),   monetary, +;
  pie,      monetary, -;
  u,        monetary, 0;
  u(inf),   demand,   0;
  pie,      demand,   [0, 50];
end;
bvar_irf(bvar_prior = minnesota, bvar_prior_own_lag = 0.8, identification = sign) 1;

bvar_sign_restrictions;
  r, monetary, +;
end;
bvar_narrative_restrictions;
  monetary, 1994Q4, +;
  monetary, 2001Q3:2001Q4, -;
  monetary, 2001Q4, overwhelming(r);
  monetary, 2001Q4, most_important(r);
end;
bvar_irf 1;

bvar_narrative_restrictions;
  monetary, 2001Q4, negligible(pie);
  monetary, 2001Q4, least_important(pie);
end;
bvar_fevd 1;

bvar_estimate(identification = cholesky, bvar_stable) 1;

bvar_estimate(bvar_stable = 0, bvar_prior = independent, bvar_prior_cross = 0.3, bvar_burnin = 20) 1;

bvar_forecast(bvar_prior_variance = 10) 1;

bvar_estimate(bvar_prior = minnesota, bvar_prior_variance = 0, bvar_prior_hierarchical,
              hyperparameters = (bvar_prior_tightness)) 1;

bvar_optimize(bvar_prior_hierarchical = 0, hyperparameters = (bvar_prior_tightness, bvar_prior_soc)) 2;

bvar_forecast(graph, graph_format = none) best;
