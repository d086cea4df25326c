"""Files of sectors: GeoJSON, and the airblocks and sectors of NEST."""
