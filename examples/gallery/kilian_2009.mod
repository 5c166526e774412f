// Kilian (2009), "Not All Oil Price Shocks Are Alike": recursive shocks, each turned to raise the price.
// Data: the R package kilianr. Monthly, 1973M2 to 2007M12.
// Columns: dprod, rea, rpo. The growth of world oil production in percent a year, the index of real
// activity, and 100 times the log of the real price of oil.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var growth rea (long_name = 'Real activity') rpo (long_name = 'Real price of oil');
varobs growth rea rpo;
bvar_data;
  growth = dprod/12;
end;
bvar_derived;
  production = cumsum(growth);
end;
bvar_sign_restrictions;
  growth, supply,     -;
  growth, activity,   0;  rea, activity,   +;
  growth, oil_demand, 0;  rea, oil_demand, 0;  rpo, oil_demand, +;
end;

bvar_irf(datafile = "@{data}", first_obs = 1975M2, last_obs = 2007M12, bvar_prior = ols,
         identification = exact, irf = 16, conf_sig = [0.68 0.95]) 24 production rea rpo;
bvar_shock_decomposition 24 rpo;
