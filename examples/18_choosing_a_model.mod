// Can I believe this model? Look at the data, see what the prior says by itself, check what the model
// leaves unexplained, and let the data choose between the first model and a better one.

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

// Try: add a third model with volatility = (common, student), or let bvar_optimize tune each prior first.
