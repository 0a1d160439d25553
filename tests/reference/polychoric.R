# Writes polychoric.json, from lavaan 0.6-14. Run it in this folder.
suppressMessages({library(lavaan); library(jsonlite)})
d <- read.csv("../../pathcat/datasets/personality.csv")
d <- head(d[complete.cases(d[c("N1", "N2", "N3", "N4", "C1", "E1", "age", "gender")]), ], 200)
d$female <- as.numeric(d$gender == "female")
d$top <- as.numeric(d$N1 == 6)
d$upper <- as.numeric(d$N1 >= 3 & d$N2 >= 3)  # Its table with top has an empty cell.
d$upper[d$top == 1] <- 1

moments <- function(responses, ordered, exogenous = character()) {
  model <- combn(responses, 2, paste, collapse = " ~~ ")
  if (length(exogenous)) model <- c(model, paste(responses, "~", paste(exogenous, collapse = "+")))
  fit <- suppressWarnings(sem(model, d, ordered = ordered))
  stopifnot(lavNames(fit, "ov.nox") == responses, lavNames(fit, "ov.x") == exogenous)
  values <- lavInspect(fit, "wls.obs")
  # lavaan has the slopes column by column, and an intercept with its sign reversed.
  sizes <- sapply(responses, function(y) if (y %in% ordered) length(unique(d[[y]])) - 1 else 1)
  slopes <- sum(sizes) + seq_len(length(responses) * length(exogenous))
  order <- seq_along(values)
  order[slopes] <- t(matrix(slopes, length(responses)))
  sign <- rep(1, length(values))
  sign[cumsum(sizes)[!responses %in% ordered]] <- -1
  gamma <- (unclass(lavInspect(fit, "gamma")) * outer(sign, sign))[order, order]
  list(responses = responses, ordered = I(ordered), exogenous = I(exogenous),
       values = as.vector(values * sign)[order], errors = unname(sqrt(diag(gamma) / nrow(d))),
       correlations = round(cov2cor(gamma)[lower.tri(gamma)], 3))
}
mixed <- c("N3", "C1", "upper", "N4", "E1")
cases <- list(
  ordered = moments(c("N1", "N2", "C1", "female"), c("N1", "N2", "C1", "female")),
  empty_cell = moments(c("top", "upper", "female"), c("top", "upper", "female")),
  mixed = moments(mixed, c("C1", "upper")),
  conditional = moments(mixed[1:4], c("C1", "upper"), c("age", "female")))
columns <- d[c("N1", "N2", "N3", "N4", "C1", "E1", "age", "female", "top", "upper")]
write_json(list(data = as.list(columns), cases = cases), "polychoric.json", digits = I(7))
