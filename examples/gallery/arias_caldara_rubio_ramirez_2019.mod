// Arias, Caldara and Rubio-Ramírez (2019), "The Systematic Component of Monetary Policy in SVARs".
// Data: `monetary` in the R package bsvarSIGNs. Monthly, 1965M1 to 2007M11.
// Columns: gdpc1, gdpdef, cprindex, totresns, bognonbr, fedfunds. The logs of real GDP, its deflator,
// commodity prices, and total and nonborrowed reserves; the federal funds rate in percent.
// These are not the paper's own data, but those of Antolín-Díaz and Rubio-Ramírez (2018).
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var output prices commodities reserves nonborrowed fedfunds;
varobs output prices commodities reserves nonborrowed fedfunds;
bvar_data;
  output = 100*gdpc1;  prices = 100*gdpdef;  commodities = 100*cprindex;
  reserves = 100*totresns;  nonborrowed = 100*bognonbr;
end;
bvar_sign_restrictions;
  fedfunds, monetary, +;  coeff(fedfunds), monetary, +;
  coeff(reserves), monetary, 0;  coeff(nonborrowed), monetary, 0;   // the rule ignores reserves,
  -coeff(output)/coeff(fedfunds), monetary, +;                      // and raises the rate with output
  -coeff(prices)/coeff(fedfunds), monetary, +;                      // and with prices
end;

bvar_irf(datafile = "@{data}", first_obs = 1966M1, last_obs = 2007M6, bvar_prior = diffuse, noconstant,
         identification = sign, irf = 61, conf_sig = [0.68 0.95]) 12;
