// An instrument for a shock
//
// Sometimes a series from outside the VAR measures a shock, though with noise. An example is the jump in
// market rates in the minutes around a policy announcement. If that series moves with the shock, and with no
// other shock, it is an instrument. Its covariances with the residuals then show what the shock does on
// impact.
//
// THE DATA ARE SIMULATED, so that the answer is known. On impact, a monetary shock that raises the rate by 1
// moves output by -0.5 and prices by -0.25. The README of the examples gives the model.

var rate output prices;
varobs rate output prices;

bvar_instruments;                // SHOCK, INSTRUMENTED VARIABLE, INSTRUMENT
  monetary, rate, surprise;      // the instrument exists for the later observations only
end;

bvar_irf(datafile = simulated_instrument, bvar_prior = diffuse, identification = iv,
         shock_size = unit, irf = 16, conf_sig = 0.9) 1;

// The recursive scheme mistakes demand for policy here, and finds that tightening raises output.
bvar_irf(identification = cholesky) 1 output;

// What to look for
// The line First stage has an F statistic far above 10, so the instrument is strong. The bands on impact hold
// the true -0.5 and -0.25. The recursive scheme gives output the wrong sign, with a narrow band: a band does
// not warn you of a wrong assumption.

// Exercises, with answers in answers.md
// 1. The instrument begins in observation 101. Use it again, but end the sample at observation 130. What
//    happens to the first stage, and to the response of output?
