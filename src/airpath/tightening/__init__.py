"""Maximal disturbance sets, margins, terminal sets and the switching analysis."""
