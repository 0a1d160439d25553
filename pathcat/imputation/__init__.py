"""Fill in missing values, and pool what the imputations give."""
