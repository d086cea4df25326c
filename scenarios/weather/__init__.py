"""Reads the wind from NetCDF and GRIB files."""
