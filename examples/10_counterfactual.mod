// Replaying a recession
//
// Once the shocks are identified, each past quarter's surprise can be split among them. We can then replay
// history with some shocks switched off. Here the recession of 2008 is replayed with its demand shocks alone.

var y (long_name = 'Output') p (long_name = 'Prices') r (long_name = 'Interest rate')
    growth (long_name = 'GDP growth') inflation (long_name = 'Inflation');
varobs y p r;

bvar_derived;
  growth = y - y(-4);  inflation = p - p(-4);
end;

bvar_sign_restrictions;
  y, demand, +;   p, demand, +;   r, demand, +;
  y, supply, +;   p, supply, -;
end;

// The model is estimated up to 2006. The shocks of the later quarters are then recovered from the data.
// The path `expected` has none of those shocks.
bvar_counterfactual(datafile = us_macro, last_obs = 2006Q4, bvar_prior = minnesota,
                    identification = sign, only_shocks = (demand)) 4 growth inflation r;

// What to look for
// The graph has three paths: what happened, what the model expected in 2006, and the counterfactual. In
// 2009Q2 output was 3.9% lower than a year before, where the model had expected growth of 2%. Demand shocks
// alone give a fall of about 1%. The band is wide, since signs identify the shocks only loosely.

// Exercises, with answers in answers.md
// 1. Replay the recession with only the supply shocks. Is there still a recession in 2009Q2?
// 2. The third shock has no restrictions, and is called other. What must you get if you keep all three
//    shocks?
