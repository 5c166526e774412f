// What if the interest rate stays low?
//
// A scenario, or conditional forecast, fixes the future path of one variable and asks what the others will
// do. The answer depends on why the path comes about. A rate may stay low because the economy is weak, or
// because the central bank chooses so. Here the rate stays at a quarter of a percent for two years, first for
// any reason and then by choice.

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

// What to look for
// In the first scenario, inflation falls below 1% by the end of 2010, against 3% in the free forecast. The
// model reads the low rate as bad news. In the second, inflation stays near 2.5%. It is still a little lower
// than in the free forecast, which is the price puzzle of lesson 5 again.
//
// The last table lists the shocks that the path needs. None is much above one standard deviation, but nearly
// all have the same sign, and people might come to expect them.

// Exercises, with answers in answers.md
// 1. Let the central bank raise the rate to 3% at once, and hold it there. How large a shock does the first
//    quarter need? Would you trust this forecast?
