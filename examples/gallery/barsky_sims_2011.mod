// Barsky and Sims (2011), "News Shocks and Business Cycles": the model of four variables.
// Data: Kurmann and Sims's (2021) replication files, in github.com/apreston95/News-Shocks-and-the-Labour-Market.
// Quarterly, 1960Q1 to 2007Q3.
// Columns: TFP2007, consumption, output, hours_worked. Each is 100 times a log, the last three per head.
// These are not the paper's own data. TFP is the vintage of 2007, and later vintages give other signs.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var TFP consumption output hours_worked;
varobs TFP consumption output hours_worked;
bvar_data;
  TFP = TFP2007;
end;
bvar_sign_restrictions;
  TFP,       news, 0;              // news leaves productivity unchanged on impact,
  TFP(1:40), news, max_share;      // and explains as much of it as it can over ten years
end;

bvar_irf(datafile = "@{data}", first_obs = 1960Q4, last_obs = 2007Q3, bvar_prior = ols, bootstrap = kilian,
         identification = exact, conf_sig = 0.68) 3;
bvar_fevd 3;
