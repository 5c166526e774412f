// Where is the US economy now, and where is it heading? Four downloads from FRED, as they come.
// GDP is quarterly and ends a quarter before the monthly series, two of which lack October 2025.

var y (long_name = 'Output') p (long_name = 'Prices')
    u (long_name = 'Unemployment') r (long_name = 'Interest rate')
    growth (long_name = 'GDP growth') inflation (long_name = 'Inflation');
varobs y p u r;

bvar_data;
  y = 100*log(GDPC1);  p = 100*log(CPIAUCSL);  u = UNRATE;  r = FEDFUNDS;
end;

bvar_derived;                    // a lag counts the series' own periods
  growth    = 4*(y - y(-1));     // on the quarter before, at an annual rate
  inflation = p - p(-12);        // on the year before
end;

// gaps = estimate makes the model monthly, and draws every value that is not observed.
// volatility = pandemic keeps 2020 from ruling the estimate.
bvar_nowcast(datafile = (GDPC1, CPIAUCSL, UNRATE, FEDFUNDS), first_obs = 2005M1, forecast = 6,
             gaps = estimate, volatility = pandemic, bvar_prior = minnesota, bvar_prior_tightness = 0.1,
             bvar_replic = 1500, bvar_burnin = 300) 3 growth inflation;

// Try: add y to the list after the lags, to see GDP month by month.
// Try: download the four files again, for today's nowcast.
