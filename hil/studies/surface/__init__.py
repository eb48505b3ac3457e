"""Surface profiles: roughness from a stylus trace, and profiles predicted before cutting."""
