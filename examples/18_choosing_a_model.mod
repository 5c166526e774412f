// Can I believe this model?
//
// Every model gives an answer, even a bad model. Before you report one, look at the data, see what the prior
// says by itself, and check what the model leaves unexplained. If that shows a fault, build a model without
// it, and let the data choose between the two.

var pie (long_name = 'Inflation') u (long_name = 'Unemployment') r (long_name = 'Interest rate');
varobs pie u r;

// 1. The data. Look at the graphs and the largest moves: the swings are far larger in some years than in
//    others, above all around 1980. One first_obs for all models keeps them comparable.
bvar_describe(datafile = us_macro, first_obs = 1961Q1);

// 2. The prior beside the posterior. Look at the graph of the comparison. Under the prior, a shock to the
//    rate is as likely to raise unemployment as to lower it, so the posterior's answer comes from the data.
bvar_irf(bvar_prior = minnesota, irf = 12, irf_shocks = (r), draws_from = prior, nograph, label = prior) 4;
bvar_irf(draws_from = posterior, label = posterior) 4;
bvar_compare(graph) prior posterior;

// 3. What the model leaves unexplained. Look at the verdict: the size of the residuals changes over time.
bvar_diagnostics 4;

// 4. Is a changing volatility worth it, and with how many lags? The marginal likelihood is the probability
//    that a model gave these data before it saw them, so parameters that do not help count against it.
//    Look at the log Bayes factor and its standard error. A factor above 5 is very strong evidence.
bvar_density(label = constant) 4;
bvar_density(volatility = common, label = changing) 4;
bvar_compare constant changing;

// 5. The winner needs a Markov chain. Look at R-hat, which is near 1 if the chains agree, and at the verdict.
bvar_diagnostics(bvar_chains = 2) best;

// What to look for
// The first verdict finds that the size of the residuals changes over time. The log Bayes factor in favour of
// a changing volatility is above 100, and its standard error is tiny beside that. The second verdict no
// longer finds that fault.

// Exercises, with answers in answers.md
// 1. Could tuning the prior have rescued the model with constant volatility? Let `bvar_optimize` choose its
//    tightness, and compare the result with -604, the log marginal likelihood of the winner.
