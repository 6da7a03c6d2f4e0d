"""Networks with a place on the earth: GIS layers, GMNS and OpenStreetMap."""
