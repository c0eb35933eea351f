"""From results to HTML, charts, CSV and Excel. No statistic is computed here."""
