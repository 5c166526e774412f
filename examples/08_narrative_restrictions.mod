// Signs alone leave wide bands. One well-known event can narrow them
// (after Antolin-Diaz and Rubio-Ramirez 2018).

var y (long_name = 'Output') p (long_name = 'Prices') r (long_name = 'Interest rate')
    growth (long_name = 'GDP growth') inflation (long_name = 'Inflation');
varobs y p r;

bvar_derived;
  growth = y - y(-4);  inflation = p - p(-4);
end;

bvar_sign_restrictions;
  r(1:2), monetary, +;
  p(1:2), monetary, -;
end;

bvar_irf(datafile = us_macro, bvar_prior = minnesota, identification = sign, irf = 20,
         label = signs) 4 growth inflation r;

// The Federal Reserve tightened sharply in the last quarter of 1980. Say that this was a monetary
// shock, and that it moved the rate by more than all other shocks together.
bvar_narrative_restrictions;
  monetary, 1980Q4, +;
  monetary, 1980Q4, overwhelming(r);
end;

bvar_irf(label = narrative) 4 growth inflation r;
bvar_compare signs narrative;
