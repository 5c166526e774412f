@#define names = ["pie", "u"]
@#for name in names
var @{name};
@#endfor
var r $r_t$ (long_name = 'Interest rate'), dy, mixed, shifts;
varobs pie u r;
