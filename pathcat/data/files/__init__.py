"""Survey files as people have them: SPSS, Stata, SAS, spreadsheets, Parquet and text."""
