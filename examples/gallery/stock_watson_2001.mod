// Stock and Watson (2001), "Vector Autoregressions": Granger tests, and recursive shocks.
// Data: Replic/SW2001 in the VAR Toolbox, github.com/ambropo/VAR-Toolbox. Quarterly, 1960Q1 to 2000Q4.
// Columns: infl, unemp, ff. Inflation, unemployment and the federal funds rate, in percent.
// These are not the paper's own data, but the toolbox's version of the same series.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var infl (long_name = 'Inflation') unemp (long_name = 'Unemployment') ff (long_name = 'Federal funds rate');
varobs infl unemp ff;

bvar_estimate(datafile = "@{data}", first_obs = 1961Q1, last_obs = 2000Q4, bvar_prior = ols, conf_sig = 0.66) 4;
bvar_irf(irf = 25, shock_size = unit) 4;
bvar_fevd(irf = 12) 4;
