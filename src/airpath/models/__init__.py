"""From samples to models: preparing the data, fitting, judging, and the causes of a poor fit."""
