"""How fast the solver is on this machine, beside EPANET where that is installed."""
