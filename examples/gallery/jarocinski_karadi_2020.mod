// Jarociński and Karadi (2020), "Deconstructing Monetary Policy Surprises": policy and information shocks.
// Data: data.csv of the replication files, doi.org/10.1257/mac.20180090. Monthly, 1984M2 to 2016M12.
// Columns: ff4_hf, sp500_hf, gs1, logsp500, us_rgdp, us_gdpdef, ebpnew. The two surprises, empty before
// 1990M2; the one-year rate; 100 times the logs of stock prices, GDP and its deflator; the excess bond premium.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var ff4_hf sp500_hf gs1 logsp500 us_rgdp us_gdpdef ebpnew;
varobs ff4_hf sp500_hf gs1 logsp500 us_rgdp us_gdpdef ebpnew;
bvar_exclusions;                 // nothing predicts a surprise
  (ff4_hf, sp500_hf), all;
end;
bvar_sign_restrictions;
  ff4_hf, monetary,    +;  sp500_hf, monetary,    -;
  ff4_hf, information, +;  sp500_hf, information, +;
  @#for slow in ["gs1", "logsp500", "us_rgdp", "us_gdpdef", "ebpnew"]
    coeff(@{slow}), monetary, 0;  coeff(@{slow}), information, 0;     // both are made of the surprises alone
  @#endfor
end;

bvar_irf(datafile = "@{data}", first_obs = 1985M2, last_obs = 2016M12, gaps = estimate,
         bvar_prior = independent, bvar_prior_cross = 1, bvar_prior_own_lag = [0 0 1 1 1 1 1],
         identification = sign, irf = 36, conf_sig = [0.68 0.9]) 12;
