// Do two months of a quarter help to tell its GDP growth? This takes some minutes.
// The monthly model of lesson 15 meets a quarterly VAR of the same series, and both have last quarter's GDP.
// Compare the rows for growth in the last table.

@#ifndef draws
  @#define draws = 1000
@#endif
@#ifndef recent
  @#define recent = 0            // -D recent=1 scores 2022Q1 to 2026Q1, in place of 2005Q1 to 2019Q4
@#endif
@#if recent
  @#define before = "2021"
  @#define last_quarter = "2026Q1"
  @#define last_month = "2026M5"
  options_.volatility = 'pandemic';
@#else
  @#define before = "2004"
  @#define last_quarter = "2019Q4"
  @#define last_month = "2019M12"
@#endif

var y p u r;
varobs y p u r;

bvar_derived;
  growth = 4*(y - y(-1));
end;

bvar_data;                       // October 2025 takes September's value, which does not look ahead
  y = 100*log(GDPC1);
  p = 100*log(quarterly(fill(CPIAUCSL, CPIAUCSL(-1))));
  u = quarterly(fill(UNRATE, UNRATE(-1)));
  r = quarterly(FEDFUNDS);
end;

bvar_evaluate(datafile = (GDPC1, CPIAUCSL, UNRATE, FEDFUNDS), first_obs = 1990Q1, last_obs = @{last_quarter},
              first_origin = @{before}Q4, forecast = 1, conf_sig = 0.68, bvar_replic = @{draws}, nograph,
              bvar_prior = minnesota, label = quarterly) 4 growth;
bvar_evaluate(bvar_prior_tightness = 0.1, label = quarterly_tight) 4 growth;

// Every origin gets the ragged edge that the data end with. GDP ends in March, so months that end in May
// make it two months late: in a quarter's second month, last quarter's GDP is out. That is horizon 1.
bvar_data;
  y = 100*log(GDPC1);
  p = only(100*log(CPIAUCSL), 1989M1:2026M5);
  u = only(UNRATE, 1989M1:2026M5);
  r = only(FEDFUNDS, 1989M1:2026M5);
end;

bvar_evaluate(gaps = estimate, first_obs = 1990M1, last_obs = @{last_month}, first_origin = @{before}M12,
              label = monthly) 3 growth;
