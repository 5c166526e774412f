// Kilian and Murphy (2012), "Why Agnostic Sign Restrictions Are Not Enough": bounds on an elasticity.
// Data: the R package kilianr. Monthly, 1973M2 to 2007M12.
// Columns: dprod, rea, rpo. The growth of world oil production in percent a year, the index of real
// activity, and 100 times the log of the real price of oil.
// These are the data of Kilian (2009), and not the paper's longer sample.
@#ifndef data
  @#error "give the data with -D data=FILE: a full path, or one from this file's folder"
@#endif

var growth rea (long_name = 'Real activity') rpo (long_name = 'Real price of oil');
varobs growth rea rpo;
bvar_data;
  growth = dprod/12;
end;
bvar_derived;
  production = cumsum(growth);
end;
bvar_sign_restrictions;
  growth, supply,     -;  rea, supply,     -;          rpo, supply,     +;
  growth, activity,   +;  rea, activity,   +;          rpo, activity,   +;
  growth, oil_demand, +;  rea, oil_demand, [-1.5, 0];  rpo, oil_demand, +;
  growth/rpo, activity,   [0, 0.0258];                 // supply hardly follows the price within a month
  growth/rpo, oil_demand, [0, 0.0258];
end;

bvar_irf(datafile = "@{data}", bvar_prior = diffuse, identification = sign, irf = 18,
         conf_sig = 0.68) 24 production rea rpo;
bvar_fevd 24 rpo;
