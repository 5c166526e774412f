// Mertens and Ravn (2013), "The Dynamic Effects of Personal and Corporate Income Tax Changes in the
// United States": two correlated instruments for two shocks.
// Data: github.com/kvasilopoulos/var-codes. Quarterly, 1950Q1 to 2006Q4.
// Columns: APITR, ACITR, PITB, CITB, GOV, RGDP, DEBT, m_PI, m_CI. The two tax rates as fractions; the logs of
// their bases, spending, output and debt; the narrative changes, 0 in a quarter with none.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var personal_rate corporate_rate personal_base corporate_base spending output public_debt;
varobs personal_rate corporate_rate personal_base corporate_base spending output public_debt;
bvar_data;
  personal_rate = 100*APITR;  corporate_rate = 100*ACITR;  personal_base = 100*PITB;
  corporate_base = 100*CITB;  spending = 100*GOV;  output = 100*RGDP;  public_debt = 100*DEBT;
end;
bvar_instruments;
  personal,  personal_rate,  m_PI;
  corporate, corporate_rate, m_CI;
end;
bvar_irf(datafile = "@{data}", first_obs = 1951Q1, last_obs = 2006Q4, bvar_prior = ols, identification = iv,
         joint_instruments, shock_size = -1, irf = 20, conf_sig = 0.68, label = personal_first) 4;

bvar_instruments;                // the paper's other ordering
  corporate, corporate_rate, m_CI;
  personal,  personal_rate,  m_PI;
end;
bvar_irf(label = corporate_first) 4;
bvar_compare personal_first corporate_first;
