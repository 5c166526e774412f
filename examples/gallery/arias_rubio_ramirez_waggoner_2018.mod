// Arias, Rubio-Ramírez and Waggoner (2018), "Inference Based on Structural Vector Autoregressions
// Identified with Sign and Zero Restrictions": optimism shocks.
// Data: `optimism` in the R package bsvarSIGNs. Quarterly, 1955Q1 to 2010Q4.
// Columns: productivity, stock_prices, consumption, real_interest_rate, hours_worked. Logs; the rate is a fraction.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var tfp stocks cons rate hours;
varobs tfp stocks cons rate hours;
bvar_data;
  tfp = 100*productivity;  stocks = 100*stock_prices;  cons = 100*consumption;
  rate = 100*real_interest_rate;  hours = 100*hours_worked;
end;
bvar_sign_restrictions;
  stocks, optimism, +;
  tfp,    optimism, 0;
end;

// The zero is weighed in the data's own units, as in the paper. A warning names the alternative.
bvar_irf(datafile = "@{data}", first_obs = 1956Q1, last_obs = 2010Q4, bvar_prior = diffuse,
         identification = sign, conf_sig = 0.68, bvar_replic = 10000) 4;
bvar_fevd 4;
