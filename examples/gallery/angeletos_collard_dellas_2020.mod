// Angeletos, Collard and Dellas (2020), "Business-Cycle Anatomy": the main business-cycle shock.
// Data: `original_bcadata` in github.com/VFCI/bcadata. Quarterly, 1955Q1 to 2017Q4.
// Columns: unemployment, output, hours_worked, investment, consumption, TFP, productivity, labor_share,
// inflation, interest. Rates are in percent, the last two a quarter; the others are 100 times a log.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var unemployment output hours_worked investment consumption TFP productivity labor_share inflation interest;
varobs unemployment output hours_worked investment consumption TFP productivity labor_share inflation interest;
bvar_sign_restrictions;
  cycles(unemployment, 6, 32), main, max_share;
  unemployment,                main, -;            // a boom
end;

// The paper's prior is of the Minnesota kind too; the settings here are our defaults.
bvar_irf(datafile = "@{data}", first_obs = 1955Q3, last_obs = 2017Q4, bvar_prior = independent,
         identification = exact, conf_sig = 0.68) 2;
bvar_fevd 2;
