"""Estimators and their goodness of fit."""
