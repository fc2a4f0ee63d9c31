"""Prints what draws.c prints, and writes the record of an analysis."""

import sys

import mvrem
import numpy as np

trials = np.loadtxt("hypertension.csv", delimiter=",", skiprows=1)
draws = mvrem.fit(trials[:, 1:3], trials[:, 3:5], r=trials[:, 5], seed=7, draws=1000).draws()
mu, psi, tau, rho = (draws[name].reshape(4000, -1) for name in ("mu", "psi", "tau", "rho"))
np.savetxt(sys.stdout, np.hstack([mu, psi[:, [0, 1, 3]], tau, rho[:, [1]]]), "%.17g", ",")

analysis = mvrem.fit("ringversuch.csv", prior="jeffreys", leave_one_out=True, exclude="Prüfstelle Süd", draws=2000)
analysis.save(sys.argv[1])
