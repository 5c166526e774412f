// Antolín-Díaz and Rubio-Ramírez (2018), "Narrative Sign Restrictions for SVARs": October 1979.
// Data: `monetary` in the R package bsvarSIGNs. Monthly, 1965M1 to 2007M11.
// Columns: gdpc1, gdpdef, cprindex, totresns, bognonbr, fedfunds. The logs of real GDP, its deflator,
// commodity prices, and total and nonborrowed reserves; the federal funds rate in percent.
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
  fedfunds(1:6),    monetary, +;  prices(1:6),      monetary, -;
  commodities(1:6), monetary, -;  nonborrowed(1:6), monetary, -;
end;
bvar_irf(datafile = "@{data}", first_obs = 1966M1, last_obs = 2007M11, bvar_prior = diffuse, noconstant,
         identification = sign, shock_size = 0.25, irf = 61, conf_sig = 0.68, label = signs) 12;

bvar_narrative_restrictions;
  monetary, 1979M10, +;
  monetary, 1979M10, overwhelming(fedfunds);
end;
bvar_irf(label = narrative) 12;
bvar_compare signs narrative;
