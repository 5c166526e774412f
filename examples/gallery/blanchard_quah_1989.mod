// Blanchard and Quah (1989), "The Dynamic Effects of Aggregate Demand and Supply Disturbances".
// Data: Replic/BQ1989 in the VAR Toolbox, github.com/ambropo/VAR-Toolbox. Quarterly, 1948Q2 to 1987Q4.
// Columns: y, u. Output growth and unemployment, in percent and already net of their means and trend.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var y (long_name = 'Output growth') u (long_name = 'Unemployment');
varobs y u;
bvar_derived;
  output = cumsum(y);
end;
bvar_sign_restrictions;
  output(inf), supply, +;
  output(inf), demand, 0;  output, demand, +;     // demand leaves output unchanged in the long run
end;

bvar_irf(datafile = "@{data}", first_obs = 1950Q2, last_obs = 1987Q4, bvar_prior = ols,
         identification = exact, conf_sig = 0.68) 8 output u;
bvar_fevd 8 output u;
