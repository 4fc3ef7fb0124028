"""The rules by which `Fit.update` and the daily job join new curves to a history."""
