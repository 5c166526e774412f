// Supply and demand, told apart by the long run (after Blanchard and Quah 1989):
// only the first shock, supply, moves the level of output for good.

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
