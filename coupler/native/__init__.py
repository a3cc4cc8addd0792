"""The BMI classes for hosts in C and Fortran.

A call goes from cism_bmi.f90 to a function of cism_bmi.h, through the guard in runtime.c, to `interface.Interface`.
"""
