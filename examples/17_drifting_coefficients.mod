// Did the economy change, or only its shocks?
//
// The calm after 1984 may have been good luck, with smaller shocks, or the economy may have come to work
// differently. To tell the two apart, Primiceri (2005) let every coefficient and every variance follow a
// random walk. Each quarter then has a VAR of its own. The first 40 quarters are used to set the prior.

var pie (long_name = 'Core inflation') u (long_name = 'Unemployment') r (long_name = 'Federal funds rate');
varobs pie u r;

bvar_data;                       // October 2025 was never published
  pie = 400*diff(log(quarterly(interpolate(CPILFESL))));
  u = quarterly(interpolate(UNRATE));
  r = quarterly(FEDFUNDS);
end;

// The last number lets the variances move faster than the paper's 0.01 does: its sample had no 2020.
bvar_estimate(datafile = (CPILFESL, UNRATE, FEDFUNDS), bvar_prior = primiceri,
              bvar_prior_drift = [0.01 0.1 0.5], bvar_burnin = 500, bvar_replic = 2500, conf_sig = 0.68) 2;

// A typical surprise in the rate, then and now. All these commands share the one chain.
bvar_irf(at = 1981Q3, irf = 20, irf_shocks = (r), nograph, label = '1981') 2;
bvar_irf(at = 2026Q2, label = today) 2;
bvar_compare(graph) '1981' today;

// And a surprise of one point at both dates.
bvar_irf(at = 1981Q3, shock_size = 1, nograph, label = '1981, one point') 2;
bvar_irf(at = 2026Q2, label = 'today, one point') 2;
bvar_compare(graph) '1981, one point' 'today, one point';

// What to look for
// The first comparison shows that a typical surprise in the rate was some ten times as large in 1981 as
// today. The second gives both dates the same surprise of one point, and their bands then overlap. So the
// clear change is in the size of the shocks. Inflation rises at both dates, which is the price puzzle of
// lesson 5.
//
// The prior has a large say in how much drift is found. Before you conclude that there was little, try 0.05
// as the first number of `bvar_prior_drift`.

// Exercises, with answers in answers.md
// 1. How large was a typical surprise in the rate in 1995Q1? Remember that `shock_size = 1` is still in
//    force.
