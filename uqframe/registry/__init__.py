"""Finding plugins, building them from configs, and checking that they keep their protocols."""
