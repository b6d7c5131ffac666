"""Solutions, comparisons and maps of models with fields."""
