// Supply and demand, told apart by the long run
//
// Many theories agree that demand moves output only for a while, and that supply moves it for good. Blanchard
// and Quah (1989) made that their identifying assumption. It restricts nothing on impact. It says only that
// the effects of the second shock on output growth add up to zero.

var dy (long_name = 'Output') u (long_name = 'Unemployment');
varobs dy u;

bvar_data;
  dy = 100*diff(log(gdp));       // the VAR needs stationary series
end;

// Shocks carry the variables' names: dy is supply, and u is a fall in demand.
// `cumulate` turns the response of growth into that of the level, which returns to 0 after u.
bvar_irf(datafile = us_macro, bvar_prior = diffuse, bvar_stable,
         identification = longrun, cumulate = (dy)) 4;
bvar_shock_decomposition 4 u;

// What to look for
// The level of output stays about 0.6% higher after the supply shock. After the fall in demand it drops, and
// then returns to zero. That return is our assumption, and no finding. The findings are how deep the drop is
// and how long it lasts.
//
// The decomposition splits unemployment into the contributions of the two shocks. Demand accounts for most of
// its rise in 2009.

// Exercises, with answers in answers.md
// 1. Which shock accounts for more of the variance of unemployment after one year?
// 2. Use the recursive scheme instead. Does the second shock still leave output unchanged after ten years?
