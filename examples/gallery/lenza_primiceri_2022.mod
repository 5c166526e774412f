// Lenza and Primiceri (2022), "How to Estimate a Vector Autoregression after March 2020".
// Data: FRED, or as of May 2021 in github.com/nachoidot/Lenza-Primiceri-COVID-BVAR. Monthly, 1988M12 to 2021M5.
// Columns: UNRATE, PAYEMS, PCE, PCES, PCEPI, DSERRG3M086SBEA, PCEPILFE. FRED's series of those names.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var unemployment employment consumption services prices service_prices core_prices;
varobs unemployment employment consumption services prices service_prices core_prices;
bvar_data;
  unemployment = UNRATE;  employment = 100*log(PAYEMS);
  consumption = 100*log(PCE/PCEPI);  services = 100*log(PCES/DSERRG3M086SBEA);
  prices = 100*log(PCEPI);  service_prices = 100*log(DSERRG3M086SBEA);  core_prices = 100*log(PCEPILFE);
end;

bvar_estimate(datafile = "@{data}", first_obs = 1990M1, last_obs = 2021M5, bvar_prior = minnesota,
              bvar_prior_hierarchical, volatility = pandemic, conf_sig = [0.68 0.95]) 13;
bvar_irf(irf = 61, irf_shocks = (unemployment), label = scaled) 13;
bvar_irf(volatility = constant, label = unscaled) 13;       // a warning names the months that rule it
bvar_compare scaled unscaled;
