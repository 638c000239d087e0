"""What a benchmark says beyond its tables: the verdict, the plots and the page."""
