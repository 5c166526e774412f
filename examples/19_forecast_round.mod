// A forecast round
//
// This is a month's work at a central bank. New data have come out, and the committee asks four questions.
// Where is the economy now? Why has that view changed since last month? What if the labour market weakens?
// How likely is a recession? This file answers them, and ends with the table that is handed over.
//
// It names no date that goes out of date, so it runs unedited next month. Move the four data files into the
// folder last_round, download them again from FRED, and run it.

var y (long_name = 'Output') p (long_name = 'Prices')
    u (long_name = 'Unemployment rate') r (long_name = 'Interest rate')
    growth (long_name = 'GDP growth, annualised') inflation (long_name = 'Inflation, on the year')
    year_growth (long_name = 'GDP growth by year') recession (long_name = 'Recession');
varobs y p u r;

bvar_data;
  y = 100*log(GDPC1);  p = 100*log(CPIAUCSL);  u = UNRATE;  r = FEDFUNDS;
end;

bvar_derived;
  growth      = 4*diff(quarterly(y));
  year_growth = diff(annual(y));
  inflation   = p - p(-12);
  recession   = growth < 0 & growth(-1) < 0;      // GDP falls in two quarters running
end;

// Where is the economy now? The options stay in force for the commands below.
bvar_nowcast(datafile = (GDPC1, CPIAUCSL, UNRATE, FEDFUNDS), first_obs = 2006M1, forecast = 18,
             gaps = estimate, volatility = pandemic, bvar_prior = minnesota, bvar_prior_tightness = 0.1,
             bvar_replic = 1500, bvar_burnin = 300, label = baseline) 3 growth inflation u r recession;

// Why has the forecast moved since last month?
bvar_news(previous = 'last_round') 3 growth inflation u;

// What if unemployment climbs to a point and a half above the baseline within a year?
conditional_forecast_paths;
  var u; periods 6, 12; values baseline + 0.75, baseline + 1.5;
end;
bvar_conditional_forecast(label = downturn) 3 growth inflation u r recession;

bvar_table baseline downturn growth year_growth inflation u r recession;

// What to look for
// The waterfall of `bvar_news` leads from last month's nowcast of GDP growth to this month's. A release moves
// the forecast only as far as it differs from what the model expected. In the scenario, see how rising
// unemployment changes growth, the interest rate and the risk of a recession.

// Exercises, with answers in answers.md
// 1. Your experts believe that growth was 1.5% in 2026Q2, which is not yet published. Impose that judgement
//    in place of the scenario. How much of it carries over to 2026Q3?
