// Ramey and Zubairy (2018), "Government Spending Multipliers in Good Times and in Bad": military news as
// the shock, and multipliers by local projections, with and without slack.
// Data: RZDAT.xlsx in the authors' replication archive. Quarterly, 1889Q1 to 2015Q4.
// Columns: ngov, pgdp, rgdp, rgdp_pott6, news, unemp. Nominal government spending, the GDP deflator, real GDP
// and its trend, the nominal value of news about military spending, and unemployment in percent.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var defence (long_name = 'Military news') g (long_name = 'Government spending') y (long_name = 'Output');
varobs defence g y;
bvar_data;                       // each as a share of trend GDP
  defence = news/lag(rgdp_pott6*pgdp);  g = ngov/pgdp/rgdp_pott6;  y = rgdp/rgdp_pott6;
  slack   = unemp(-1) >= 6.5;    // the state in the quarter before the shock
end;
bvar_derived;
  multiplier = cumsum(y)/cumsum(g);
end;

bvar_lp(datafile = "@{data}", first_obs = 1891Q1, last_obs = 2015Q4, irf = 20, irf_shocks = (defence),
        shock_size = unit, lp_errors = newey_west, lp_state = slack, conf_sig = 0.95) 4 g y multiplier;
