// Primiceri (2005), "Time Varying Structural Vector Autoregressions and Monetary Policy".
// Data: `usmacro` in the R package bvarsv. Quarterly, 1953Q1 to 2001Q3; the first ten years make the prior.
// Columns: inf, une, tbi. Inflation, unemployment and the three-month Treasury bill rate, in percent.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var inflation une (long_name = 'Unemployment') tbi (long_name = 'Interest rate');
varobs inflation une tbi;
bvar_data;
  inflation = 'inf';
end;

bvar_estimate(datafile = "@{data}", first_obs = 1963Q3, last_obs = 2001Q3, bvar_prior = primiceri,
              bvar_burnin = 2000, bvar_replic = 8000, conf_sig = 0.68) 2;
bvar_irf(at = 1975Q1, irf = 21, irf_shocks = (tbi), shock_size = unit, label = burns) 2;
bvar_irf(at = 1981Q3, label = volcker) 2;
bvar_irf(at = 1996Q1, label = greenspan) 2;
bvar_compare burns volcker greenspan;
