"""The pictures of the report. Only this package imports matplotlib."""
