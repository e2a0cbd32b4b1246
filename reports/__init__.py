"""Results for people: terminal tables, CSV, Excel, plots and the HTML page."""
