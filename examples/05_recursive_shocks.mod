// What does a surprise rise in the interest rate do? (After Stock and Watson 2001.)
// The order of varobs is the assumption: within a quarter the rate reacts to inflation and
// unemployment, and they do not react to it.

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;

bvar_irf(datafile = us_macro, bvar_prior = minnesota, irf = 24, conf_sig = 0.68) 4;
bvar_fevd 4;                     // how much of each series' uncertainty each shock accounts for
bvar_shock_decomposition 4;      // and which shocks made history

// Inflation first rises after a tightening: the "price puzzle". Lesson 7 rules it out.
// Try: put r first in varobs.
