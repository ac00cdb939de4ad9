"""Nonlinear programs: one barrier loop, with the Hessian model and the globalisation as parts."""
