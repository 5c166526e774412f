// Three shocks, known only by the directions in which they move things (after Uhlig 2005).
// Many models meet the signs, so the bands hold doubt about the model as well as its parameters.

var y (long_name = 'Output') p (long_name = 'Prices') r (long_name = 'Interest rate')
    growth (long_name = 'GDP growth') inflation (long_name = 'Inflation');
varobs y p r;

bvar_sign_restrictions;          // VARIABLE(PERIODS), SHOCK, RESTRICTION; period 1 is the impact
  y,      demand,   +;
  p,      demand,   +;
  r,      demand,   +;

  y(1:4), supply,   +;
  p(1:4), supply,   -;

  r(1:2), monetary, +;
  p(2:4), monetary, -;
  y,      monetary, 0;           // output takes a quarter to react; after that it is left free
end;

bvar_derived;                    // over a year; the list after the lags says what is shown
  growth = y - y(-4);  inflation = p - p(-4);
end;

bvar_irf(datafile = us_macro, bvar_prior = minnesota, identification = sign, irf = 20) 4 growth inflation r;
bvar_fevd 4 growth inflation r;

// Try: add graph_format = pdf, for a paper.
