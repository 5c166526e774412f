// What does a rise in the interest rate do?
//
// The interest rate mostly moves because the central bank reacts to the economy. To learn what policy does,
// we need the part that is no reaction: the shock. The data alone cannot separate the two, so we must assume
// something, and that is called identification.
//
// The recursive, or Cholesky, scheme assumes an order. Within a quarter the rate reacts to inflation and
// unemployment, but they do not react to it. The order is that of `varobs`. The model follows Stock and
// Watson (2001).

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;

bvar_irf(datafile = us_macro, bvar_prior = minnesota, irf = 24, conf_sig = 0.68) 4;
bvar_fevd 4;                     // how much of each series' uncertainty each shock accounts for
bvar_shock_decomposition 4;      // and which shocks made history

// What to look for
// Each panel of the first graph is an impulse response: the path of one variable after one shock, compared
// with no shock. After a shock to the rate, unemployment is higher from about the third year. Inflation rises
// at first, which theory does not expect. This "price puzzle" suggests that the central bank sees inflation
// coming in data that the VAR lacks. Lesson 7 rules it out by assumption.
//
// The variance decomposition says that the rate's shocks account for only about a tenth of the variance of
// unemployment after six years.

// Exercises, with answers in answers.md
// 1. Put the rate first in `varobs`. What does its shock now do to inflation and unemployment on impact?
// 2. Go back to the first order, and use only 1984 to 2007. How large is a typical shock to the rate,
//    compared with 0.7 in the whole sample?
