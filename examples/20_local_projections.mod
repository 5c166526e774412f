// A VAR beside its local projections.
//
// A VAR estimates how each quarter leads to the next, and repeats that step to reach distant periods. A local
// projection estimates each period of the response by a regression of its own. The VAR is more precise, but an
// error in its first step carries into all the others. The projections assume less, and are noisier.

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;
bvar_data;
  slack = u(-1) > 6;             // 1 if unemployment was high in the quarter before the shock
end;

// The rate rises by 1 point, and the other two variables do not react within the quarter.
bvar_irf(datafile = us_macro, bvar_prior = diffuse, irf = 20, irf_shocks = (r), shock_size = unit,
         conf_sig = 0.9, label = VAR) 4;
bvar_lp(label = projections) 4;

// Look at the graph. The two agree on impact and stay close for about a year, which is what four lags can fit.
// After that the projections are more jagged, and their bands are wider. They also find that inflation falls
// in the third year, and the VAR does not. That suggests that the VAR has too few lags. Try 12 lags
// in the two commands above: the VAR then finds that fall too.
bvar_compare VAR projections;

// Projections can also ask whether policy works differently in a slump. Look at the last table: a small p-value
// says that the two responses differ in that period. Among twenty periods, one will be below 0.05 by chance.
bvar_lp(lp_state = slack) 4 u;
