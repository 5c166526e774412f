// A VAR beside its local projections
//
// A VAR estimates how each quarter leads to the next, and repeats that step to reach distant periods. A local
// projection estimates each period of the response by a regression of its own. The VAR is more precise, but
// an error in its first step carries into all the others. The projections assume less, and are noisier.

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;
bvar_data;
  slack = u(-1) > 6;             // 1 if unemployment was high in the quarter before the shock
end;

// The rate rises by 1 point, and the other two variables do not react within the quarter.
bvar_irf(datafile = us_macro, bvar_prior = diffuse, irf = 20, irf_shocks = (r), shock_size = unit,
         conf_sig = 0.9, label = VAR) 4;
bvar_lp(label = projections) 4;

bvar_compare VAR projections;

// Projections can also ask whether policy works differently in a slump.
bvar_lp(lp_state = slack) 4 u;

// What to look for
// In the comparison, the two agree on impact and stay close for about a year, which is what four lags can
// fit. After that the projections are more jagged, and their bands are wider. They also find that inflation
// falls in the third year, and the VAR does not.
//
// In the last table, a small p-value says that the responses in the two states differ in that period. Among
// twenty periods, expect one to be below 0.05 by chance.

// Exercises, with answers in answers.md
// 1. Perhaps the VAR has too few lags. Give it 12. Does it now find that inflation falls in the third year?
