// Känzig (2021), "The Macroeconomic Effects of Oil Supply News": OPEC announcements as an instrument.
// Data: github.com/dkaenzig/replicationOilSupplyNews. Monthly, 1974M1 to 2017M12.
// Columns: POIL, OILPROD, OILSTOCKS, WORLDIP, IP, CPI, oil_surprise. The levels in OilDataM.mat, and the
// principal component of the surprises in OilSurprisesMLog.mat, which is 0 in a month with none.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var oil_price production inventories world_ip us_ip us_cpi;
varobs oil_price production inventories world_ip us_ip us_cpi;
bvar_data;
  oil_price = 100*log(POIL/CPI);  production = 100*log(OILPROD);  inventories = 100*log(OILSTOCKS);
  world_ip  = 100*log(WORLDIP);   us_ip      = 100*log(IP);       us_cpi      = 100*log(CPI);
end;
bvar_instruments;
  news, oil_price, oil_surprise;
end;

bvar_irf(datafile = "@{data}", first_obs = 1975M1, last_obs = 2017M12, bvar_prior = ols, bootstrap = centered,
         identification = iv, shock_size = 10, irf = 51, conf_sig = [0.68 0.9]) 12;
bvar_shock_decomposition 12 oil_price;
