// The recession of 2008, replayed with only its demand shocks.

var y (long_name = 'Output') p (long_name = 'Prices') r (long_name = 'Interest rate')
    growth (long_name = 'GDP growth') inflation (long_name = 'Inflation');
varobs y p r;

bvar_derived;
  growth = y - y(-4);  inflation = p - p(-4);
end;

bvar_sign_restrictions;
  y, demand, +;   p, demand, +;   r, demand, +;
  y, supply, +;   p, supply, -;
end;

// The model is estimated up to 2006. The shocks of the later rows are then recovered from the data.
// `expected` has none of them.
bvar_counterfactual(datafile = us_macro, last_obs = 2006Q4, bvar_prior = minnesota,
                    identification = sign, only_shocks = (demand)) 4 growth inflation r;

// Try: only_shocks = (demand, supply, other) gives back the data.
