// Gertler and Karadi (2015), "Monetary Policy Surprises, Credit Costs, and Economic Activity": Figure 1.
// Data: Replic/GK2015 in the VAR Toolbox, github.com/ambropo/VAR-Toolbox. Monthly, 1979M7 to 2012M6.
// Columns: logip, logcpi, gs1, ebp, ff4_tc. The logs of industrial production and the CPI; in percent, the
// one-year rate, the excess bond premium and the surprise in the three-month-ahead funds future.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var ip cpi gs1 (long_name = 'One-year rate') ebp (long_name = 'Excess bond premium');
varobs ip cpi gs1 ebp;
bvar_data;
  ip = 100*logip;  cpi = 100*logcpi;  ff4 = only(ff4_tc, 1991M1:2012M6);
end;
bvar_instruments;
  monetary, gs1, ff4;
end;

bvar_irf(datafile = "@{data}", missing_value = 123456789, first_obs = 1980M7, last_obs = 2012M6,
         bvar_prior = ols, identification = iv, irf = 48, conf_sig = 0.95, label = instrument,
         instrument_covariance = own_sample) 12;       // one standard deviation as in the authors' code
bvar_irf(identification = cholesky, irf_shocks = (gs1), label = recursive) 12;
bvar_compare instrument recursive;
