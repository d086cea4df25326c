"""How BlueSky flies an aircraft, and how its track becomes a route."""
