// Giannone, Lenza and Primiceri (2015), "Prior Selection for Vector Autoregressions": the medium model.
// Data: github.com/FRBNY-DSGE/BrookingsPC2020. Quarterly, 1959Q1 to 2008Q4.
// Columns: rgdp, pgdp, cons, inv, hours, wage, ffr. 4 times the logs of real GDP, its deflator, consumption,
// investment, hours and the real wage; the federal funds rate as a fraction. The hyperprior on psi needs these units.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var rgdp pgdp cons inv hours wage ffr;
varobs rgdp pgdp cons inv hours wage ffr;
bvar_derived;                    // in percent
  output = 25*rgdp;  prices = 25*pgdp;  investment = 25*inv;  rate = 100*ffr;
end;

bvar_estimate(datafile = "@{data}", first_obs = 1960Q2, last_obs = 2008Q4, bvar_prior = minnesota,
              bvar_prior_hierarchical, conf_sig = 0.68,
              hyperparameters = (bvar_prior_tightness, bvar_prior_psi, bvar_prior_soc, bvar_prior_dio)) 5;
bvar_irf(irf = 20, irf_shocks = (ffr)) 5 output prices investment rate;
