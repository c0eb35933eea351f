"""From a timeline to estimates, from those to the models' inputs, and on to results."""
