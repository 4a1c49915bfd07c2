"""The report's charts, as pieces of HTML with inline SVG."""
