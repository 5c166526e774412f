// Montiel Olea, Stock and Watson (2021), "Inference in Structural Vector Autoregressions Identified with an
// External Instrument": an oil supply shock, with bands that allow for a weak instrument.
// Data: the oil example in github.com/jm4474/SVARIV. Monthly, 1973M2 to 2004M9.
// Columns: dprod, rea, rpo, z. The percent change in oil production, an index of real activity, the real price
// of oil, and Kilian's series of exogenous shortfalls in OPEC's production.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var dprod (long_name = 'Oil production') rea (long_name = 'Real activity') rpo (long_name = 'Real oil price');
varobs dprod rea rpo;
bvar_instruments;
  supply, dprod, z;
end;

bvar_irf(datafile = "@{data}", first_obs = 1975M2, last_obs = 2004M9, bvar_prior = ols, identification = iv,
         shock_size = unit, cumulate = (dprod), irf = 21, conf_sig = 0.95, robust_bands) 24;
