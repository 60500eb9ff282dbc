"""Deep and shallow cumulus, as bulk plumes (Tiedtke 1989; Bechtold et al. 2008, 2014)."""
