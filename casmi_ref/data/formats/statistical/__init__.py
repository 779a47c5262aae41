"""The files of SAS, SPSS, Stata and R."""
