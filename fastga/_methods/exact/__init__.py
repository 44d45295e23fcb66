"""``method="exact"``: a short memetic search, and then branch and bound by SCIP."""
