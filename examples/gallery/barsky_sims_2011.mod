// Barsky and Sims (2011), "News Shocks and Business Cycles": the model of four variables.
// Data: `original_bcadata` in github.com/VFCI/bcadata. Quarterly, 1960Q1 to 2007Q4.
// Columns: TFP, consumption, output, hours_worked. Each is 100 times a log.
// These are not the paper's own data, but the later ones of Angeletos, Collard and Dellas (2020).
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var TFP consumption output hours_worked;
varobs TFP consumption output hours_worked;
bvar_sign_restrictions;
  TFP,       news, 0;              // news leaves productivity unchanged on impact,
  TFP(1:40), news, max_share;      // and explains as much of it as it can over ten years
end;

bvar_irf(datafile = "@{data}", first_obs = 1960Q4, last_obs = 2007Q4, bvar_prior = ols, bootstrap = kilian,
         identification = exact, conf_sig = 0.68) 3;
bvar_fevd 3;
