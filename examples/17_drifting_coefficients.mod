// Did the economy change between 1981 and today, or only the size of its shocks? (After Primiceri 2005.)
// Every coefficient and every variance is a random walk, so each quarter has a VAR of its own.
// The first 40 quarters make the prior.

var pie (long_name = 'Core inflation') u (long_name = 'Unemployment') r (long_name = 'Federal funds rate');
varobs pie u r;

bvar_data;                       // October 2025 was never published
  pie = 400*diff(log(quarterly(interpolate(CPILFESL))));
  u = quarterly(interpolate(UNRATE));
  r = quarterly(FEDFUNDS);
end;

// The last number lets the variances move faster than the paper's 0.01 does: its sample had no 2020.
bvar_estimate(datafile = (CPILFESL, UNRATE, FEDFUNDS), bvar_prior = primiceri,
              bvar_prior_drift = [0.01 0.1 0.5], bvar_burnin = 500, bvar_replic = 5000, conf_sig = 0.68) 2;

// A typical surprise in the rate, then and now. All these commands share the one chain.
bvar_irf(at = 1981Q3, irf = 20, irf_shocks = (r), nograph, label = '1981') 2;
bvar_irf(at = 2026Q2, label = today) 2;
bvar_compare(graph) '1981' today;

// And a surprise of one point at both dates.
bvar_irf(at = 1981Q3, shock_size = 1, nograph, label = '1981, one point') 2;
bvar_irf(at = 2026Q2, label = 'today, one point') 2;
bvar_compare(graph) '1981, one point' 'today, one point';

// A typical surprise was some ten times as large in 1981. For one point, the two dates' bands overlap.
// (Inflation rises at both: lesson 5's price puzzle.)
// Try: 0.05 as the first number of bvar_prior_drift. The prior has a large say in how much drift is found.
