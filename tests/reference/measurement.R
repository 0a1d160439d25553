# Writes measurement.json: lavaan's standardised solutions for tests/scales/test_measurement.py.
# First write the three data sets there with `python -m tests.scales.test_measurement FOLDER`, and
# then run `Rscript measurement.R FOLDER > measurement.json`.
suppressMessages(library(lavaan))
folder <- commandArgs(TRUE)[1]
solution <- function(name) {
  data <- read.csv(file.path(folder, paste0(name, ".csv")))
  script <- readLines(file.path(folder, paste0(name, ".txt")))
  items <- grep("[0-9]$", names(data), value = TRUE)
  ordered <- items[sapply(data[items], function(item) length(unique(item)) <= 11)]
  fit <- suppressWarnings(sem(script, data, ordered = ordered))
  rows <- subset(standardizedSolution(fit), op %in% c("~", "=~"))
  values <- sprintf('    "%s %s %s": [%.4f, %.4f]', rows$lhs, rows$op, rows$rhs, rows$est.std, rows$se)
  sprintf('  "%s": {\n%s\n  }', name, paste(values, collapse = ",\n"))
}
parts <- sapply(c("personality", "floor", "lognormal"), solution)
cat(sprintf('{\n  "lavaan": "%s",\n%s\n}\n', packageVersion("lavaan"), paste(parts, collapse = ",\n")))
