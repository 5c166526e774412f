// A file as Dynare users have it: a DSGE model, a BVAR beside it, and some MATLAB.
// The DSGE part is passed over with a notice, but the data options of `estimation` stay in force.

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

bvar_forecast(forecast = 8, nobs = 180) @{lags};    // the rows left out give an RMSE
options_.irf = 20;
bvar_irf(@{lags}, 'Cholesky');

// Try: run it with --match-dynare. The densities stay; the responses become Dynare's wrong ones.
