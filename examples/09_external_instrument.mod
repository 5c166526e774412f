// A shock identified by an instrument: a series that moves with that shock, and with no other.
//
// THE DATA ARE SIMULATED, so that the answer is known. On impact, a monetary shock that raises
// the rate by 1 moves output by -0.5 and prices by -0.25. README.md gives the model.

var rate output prices;
varobs rate output prices;

bvar_instruments;                // SHOCK, INSTRUMENTED VARIABLE, INSTRUMENT
  monetary, rate, surprise;      // the instrument exists for the later rows only
end;

bvar_irf(datafile = simulated_instrument, bvar_prior = diffuse, identification = iv,
         shock_size = unit, irf = 16, conf_sig = 0.9) 1;

// The recursive scheme mistakes demand for policy here, and finds that tightening raises output.
bvar_irf(identification = cholesky) 1 output;
