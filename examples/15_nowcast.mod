// Where is the economy now?
//
// GDP is published once a quarter, and late. Prices, unemployment and interest rates come out every month. A
// nowcast uses the months that are known to estimate the quarter that is not. The model is monthly, and
// treats monthly GDP as a series that nobody observes. Each draw fills it in, so that its three months agree
// with each published quarter.
//
// The four files are downloads from FRED, as they come. Download them again to get today's nowcast.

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

// What to look for
// GDP is known up to 2026Q1, and the other series up to June. The nowcast for growth in 2026Q2 is about 2.5%.
// Its band is only a little narrower than that of the next quarter, because these three monthly series say
// little about GDP.
//
// The line Chain gives the effective sample size, which is how many independent draws the chain is worth. It
// should be above 100.

// Exercises, with answers in answers.md
// 1. What is the probability that GDP fell in 2026Q2? Define a derived series that is true when growth is
//    negative. A new `bvar_derived` block replaces the old one.
