"""What every other part builds on: errors, files, signals, limits and the grid."""
