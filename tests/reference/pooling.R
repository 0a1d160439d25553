# Writes pooling.json, from made-up estimates. Run it from this folder.
library(mice); library(mitools); library(jsonlite)
values <- c(0.21, 0.26, 0.19, 0.31, 0.24); errors <- c(0.050, 0.055, 0.048, 0.060, 0.052)
large <- MIcombine(as.list(values), as.list(errors^2))
small <- pool.scalar(values, errors^2, n = 17, k = 1)
squares <- c(9.1, 14.3, 7.7, 12.0, 16.4)
# mice's D2 takes fitted models, so its formula is applied here as mitml's testModels does.
r <- (1 + 1 / 5) * var(sqrt(squares))
d2 <- pf((mean(squares) / 4 - 6 / 4 * r) / (1 + r), 4, 4^(-3 / 5) * 4 * (1 + 1 / r)^2, lower.tail = FALSE)
write_json(list(
  source = paste("R mitools", packageVersion("mitools"), "and mice", packageVersion("mice")),
  values = values, errors = errors, squares = squares, d2 = d2,
  large = list(variance = c(large$variance), df = c(large$df), fmi = c(large$missinfo)),
  small = list(variance = small$t, df = small$df, fmi = small$fmi)
), "pooling.json", digits = 12, auto_unbox = TRUE, pretty = TRUE)
