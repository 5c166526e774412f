// Blanchard and Perotti (2002), "An Empirical Characterization of the Dynamic Effects of Changes in
// Government Spending and Taxes on Output": deterministic trends, and taxes ordered first.
// Data: github.com/MarcoVCaravella/Structural-Macroeconometrics. Quarterly, 1959Q1 to 1997Q4.
// Columns: TAX, G, GDP. The logs of real taxes, spending and output per head.
// These are not the paper's own data, but those of Caldara and Kamps (2017). Its coefficients also vary by quarter.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var taxes purchases output;
varobs taxes purchases output;
bvar_data;
  taxes = 100*TAX;  purchases = 100*G;  output = 100*GDP;  linear = trend;  square = trend^2;
  d0 = dummy(1975Q2);  d1 = d0(-1);  d2 = d0(-2);  d3 = d0(-3);  d4 = d0(-4);     // the tax rebate
end;
bvar_sign_restrictions;      // within a quarter, policy sees output only through the taxes' elasticity of 2.08
  coeff(output) + 2.08*coeff(taxes), tax,      0;  taxes,     tax,      +;  coeff(purchases), tax, 0;
  coeff(output) + 2.08*coeff(taxes), spending, 0;  purchases, spending, +;
end;

bvar_irf(datafile = "@{data}", first_obs = 1960Q1, last_obs = 1997Q4, bvar_prior = ols,
         exogenous = (linear, square, d0, d1, d2, d3, d4), identification = exact, shock_size = unit,
         irf = 20, conf_sig = 0.68) 4;
