// One event narrows the bands
//
// Signs alone leave many models standing. But we also know some history. If everyone agrees that policy was
// tightened on a certain date, we can discard the models that tell another story about that date. This is
// called a narrative restriction (Antolin-Diaz and Rubio-Ramirez 2018).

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

// What to look for
// Far fewer rotations are accepted once the event is imposed. In the comparison, the band of the rate's
// impact is less than a third as wide, and growth is now clearly lower after two years. One quarter has done
// all that, so the result is only as good as our reading of that quarter.

// Exercises, with answers in answers.md
// 1. Show the monetary shock date by date. How large was it in 1980Q4?
// 2. Say only that the shock of 1980Q4 was positive, and drop the claim that it outweighed all others. Does
//    the band of the rate's impact stay narrow?
