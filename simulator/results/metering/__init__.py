"""The spacing at restrictions, measured and plotted."""
