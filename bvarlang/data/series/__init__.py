"""The series of a bvar_data block: names, expressions and frequencies."""
