"""Mixing by eddies and dry thermals, solved together with the surface fluxes."""
