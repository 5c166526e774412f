// Which volatility would have forecast best from 2021 on? This takes some minutes.
// Each model is estimated again at every quarter from 2020Q4, and the last table compares them.

@#ifndef draws
  @#define draws = 2000
@#endif

var growth inflation u r;
varobs growth inflation u r;

bvar_data;                       // October 2025 takes September's value, which does not look ahead
  growth    = 400*diff(log(GDPC1));
  inflation = 400*diff(log(quarterly(fill(CPIAUCSL, CPIAUCSL(-1)))));
  u         = quarterly(fill(UNRATE, UNRATE(-1)));
  r         = quarterly(FEDFUNDS);
end;

bvar_evaluate(datafile = (GDPC1, CPIAUCSL, UNRATE, FEDFUNDS), first_obs = 1960Q1, last_obs = 2026Q1,
              first_origin = 2020Q4, forecast = 4, conf_sig = 0.68, bvar_replic = @{draws}, nograph,
              bvar_prior = minnesota, bvar_prior_own_lag = [0 1 1 1], label = constant) 4;
bvar_evaluate(volatility = pandemic, label = pandemic) 4;
bvar_evaluate(volatility = student, label = student) 4;
bvar_evaluate(volatility = common, label = common) 4;
bvar_evaluate(volatility = (common, student), label = common_student) 4;

// This volatility needs the independent prior. With cross = 1 that shrinks as the Minnesota prior does.
bvar_evaluate(volatility = individual, bvar_prior = independent, bvar_prior_cross = 1, label = individual) 4;

// Or keep the volatility constant, and treat three quarters as never observed.
// All series must end with GDP, or every origin would get it a quarter late, as the files do.
bvar_data;
  growth    = omit(400*diff(log(GDPC1)), 2020Q1:2020Q3, 2026Q2:end);
  inflation = omit(400*diff(log(quarterly(fill(CPIAUCSL, CPIAUCSL(-1))))), 2020Q1:2020Q3, 2026Q2:end);
  u         = omit(quarterly(fill(UNRATE, UNRATE(-1))), 2020Q1:2020Q3, 2026Q2:end);
  r         = omit(quarterly(FEDFUNDS), 2020Q1:2020Q3, 2026Q2:end);
end;
bvar_evaluate(volatility = constant, gaps = estimate, bvar_prior = minnesota, label = omitted) 4;
