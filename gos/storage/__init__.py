"""Results on disk: attributes, files and resumable stores."""
