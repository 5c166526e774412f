// Lange, Dalheimer, Herwartz and Maxand (2021), "svars: An R Package for Data-Driven Identification in
// Multivariate Time Series Analysis". US shocks are identified by the change in their variances in 1979.
// Data: USA in the R package svars. Quarterly, 1965Q1 to 2008Q3.
// Columns: x, pi, i. The output gap, inflation and the federal funds rate, in percent.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var x (long_name = 'Output gap') pi (long_name = 'Inflation') i (long_name = 'Federal funds rate');
varobs x pi i;

// The warning is part of the result: in these data the variance ratios are not clearly distinct.
bvar_irf(datafile = "@{data}", bvar_prior = ols, volatility = breaks, break_dates = (1979Q3),
         identification = heteroskedasticity, irf = 20, conf_sig = 0.68) 6;

// The change in variance identifies the shocks, so the zeros of the usual recursive order can be tested.
bvar_sign_restrictions;
  x,  demand, +;
  x,  prices, 0;  pi, prices, +;
  x,  policy, 0;  pi, policy, 0;  i, policy, +;
end;
bvar_irf(identification = structural) 6;
