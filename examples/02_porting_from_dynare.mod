// A Dynare file, unchanged
//
// Dynare users often estimate a Bayesian VAR beside a DSGE model, as a yardstick for it. This file is written
// as they would write it, with a DSGE model, a macro variable and a MATLAB loop. bvarlang passes over the
// DSGE model, but it keeps the data options of `estimation`, as Dynare does. If you have never used Dynare,
// go on to lesson 3.

@#define lags = 4

var pie u r;
varexo e_pie e_u e_r;
parameters rho;
rho = 0.9;

model(linear);
  pie = rho*pie(-1) + e_pie;
  u   = rho*u(-1) + e_u;
  r   = rho*r(-1) + (1 - rho)*1.5*pie + e_r;
end;

estimated_params;
  stderr e_pie, inv_gamma_pdf, 1, inf;
  stderr e_u,   inv_gamma_pdf, 1, inf;
  stderr e_r,   inv_gamma_pdf, 1, inf;
end;

varobs pie u r;
estimation(datafile = 'us_macro.csv', first_obs = 14, mode_compute = 0, mh_replic = 0, plot_priors = 0);

for tau = [1 3]
    options_.bvar_prior_tau = tau;
    bvar_density @{lags};
    fprintf('tau = %g: log density %.4f\n', tau, oo_.bvar.log_marginal_data_density(@{lags}));
end

bvar_forecast(forecast = 8, nobs = 180) @{lags};    // the observations left out give an RMSE
options_.irf = 20;
bvar_irf(@{lags}, 'Cholesky');

// What to look for
// A notice lists the statements that were passed over. The loop prints the log marginal likelihood, which
// Dynare calls the log density, for two values of tau. A larger tau is a tighter prior.
//
// The forecast uses only 180 observations, so a table compares it with the ten that were left out. If you run
// the file with `--match-dynare`, the marginal likelihoods stay the same, but the responses become Dynare's,
// which are wrong after the impact.

// Exercises, with answers in answers.md
// 1. The data prefer two lags when tau is 1, and three when it is 3. How many do they prefer when it is 10,
//    and why? Use all 190 observations again.
