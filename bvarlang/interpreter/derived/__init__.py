"""The series of a bvar_derived block: functions of the variables, worked out draw by draw."""
