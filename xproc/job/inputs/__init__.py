"""One model for each table of declared inputs. `inputs/` has the namesake that loads it."""
