// What if the interest rate stays at a quarter of a percent for two years?

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;

conditional_forecast_paths;
  var r; periods 2009Q4:2011Q3; values 0.25;
end;

// If any shock may be the reason, a low rate is mostly news of a weak economy.
bvar_conditional_forecast(datafile = us_macro, bvar_prior = minnesota, forecast = 12) 4;

// If it is the central bank's own choice, only the rate's shock delivers it. That is another question,
// with another answer. The table of shocks says how unusual such a policy would be.
bvar_conditional_forecast(controlled_varexo = (r)) 4;
