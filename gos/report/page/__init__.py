"""Shows models and results as HTML, on the page of a report and in Jupyter."""
