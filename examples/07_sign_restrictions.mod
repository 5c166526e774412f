// Shocks that are known by their signs
//
// We may doubt any ordering, and still agree on directions. Demand moves output and prices the same way, and
// supply moves them opposite ways. A monetary tightening raises the rate and lowers prices. The program draws
// many sets of shocks that fit the data equally well, and keeps those with the right signs, as Uhlig (2005)
// did.
//
// Many different models pass that test, and more data would not choose among them. So the bands show our
// doubt about the identification as well as about the coefficients.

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

// What to look for
// The line Rotations says what share of the candidates had the right signs. There is no price puzzle in the
// first year, because we ruled it out. So read the responses that were left free, such as that of growth to
// the monetary shock after the impact. In the variance decomposition, that shock accounts for only a few
// percent of growth.

// Exercises, with answers in answers.md
// 1. Keep only the two signs of the monetary shock, and drop its zero and the other shocks. Does a tightening
//    lower output on impact?
