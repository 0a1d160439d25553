# Writes joint_comparisons.json: tests between joint models, invariance, HTMT and fits to a
# covariance matrix, by lavaan and semTools. Run it in this folder.
suppressMessages({library(lavaan); library(semTools); library(jsonlite)})
items <- c(paste0("N", 1:5), "C1", "C2", "C4")
gaps <- read.csv("../../pathcat/datasets/personality.csv")[1:700, c(items, "gender", "age")]
d <- na.omit(gaps)
groups <- c("female", "male")
tested <- function(larger, smaller) {
  table <- suppressWarnings(anova(larger, smaller))
  unname(unlist(table[2, c("Chisq diff", "Df diff", "Pr(>Chisq)")]))
}
fitted <- function(model, estimator, ...) suppressWarnings(switch(estimator,
  ml = sem(model, d, ...),
  mlr = sem(model, d, estimator = "MLR", ...),
  fiml = sem(model, gaps, estimator = "MLR", missing = "ml", ...),
  wlsmv = sem(model, d, ordered = intersect(items, lavNames(lavaanify(model))), ...)
))
estimators <- c(ml = "ml", mlr = "mlr", fiml = "fiml", wlsmv = "wlsmv")

pairs <- list(
  factors = c("A =~ N1 + N2 + N3; B =~ N4 + N5 + C4", "N =~ N1 + N2 + N3 + N4 + N5 + C4"),
  errors = c("N =~ N1 + N2 + N3 + N4 + N5; N1 ~~ N2; N3 ~~ N4", "N =~ N1 + a*N2 + a*N3 + N4 + N5"),
  edges = c("N =~ N1 + N2 + N3; C =~ C1 + C2 + C4; N ~ age; C ~ N + age",
            "N =~ N1 + N2 + N3; C =~ C1 + C2 + C4; N ~ age; C ~ 0*N")
)
differences <- lapply(pairs, function(pair) list(
  larger = pair[1], smaller = pair[2],
  tests = lapply(estimators, function(e) tested(fitted(pair[1], e), fitted(pair[2], e)))
))

steps <- function(fits, suffix) list(
  chi_square = sapply(fits, fitMeasures, paste0("chisq", suffix), USE.NAMES = FALSE),
  df = sapply(fits, fitMeasures, "df"),
  cfi = sapply(fits, fitMeasures, paste0("cfi", suffix)),
  difference = sapply(seq_along(fits)[-1], function(i) tested(fits[[i - 1]], fits[[i]])[1])
)
model <- "N =~ N1 + N2 + N3 + N4; C =~ C1 + C2 + C4; C ~ N"
kinds <- c("loadings", "intercepts", "residuals", "regressions")
invariance <- lapply(estimators[1:3], function(e) steps(lapply(0:4, function(k)
  fitted(model, e, group = "gender", group.label = groups, group.equal = if (k) kinds[1:k] else "")
), if (e == "ml") "" else ".scaled"))

wu_and_estabrook <- function(data, k, form) {
  ordered <- paste0("N", 1:5)
  equal <- if (k) c("thresholds", "loadings", "intercepts", "residuals")[1:k] else ""
  script <- measEq.syntax("N =~ N1 + N2 + N3 + N4 + N5", data = data, ordered = ordered,
    group = "gender", ID.cat = "Wu", ID.fac = "std.lv", parameterization = form, group.equal = equal)
  cfa(as.character(script), data, ordered = ordered, group = "gender", parameterization = form)
}
invariance$wlsmv <- steps(lapply(0:4, function(k)
  wu_and_estabrook(d, k, if (k < 4) "delta" else "theta")), ".scaled")
binary <- d
binary[items] <- lapply(d[items], function(answer) as.numeric(answer > 3))
invariance$binary <- tested(wu_and_estabrook(binary, 1, "delta"), wu_and_estabrook(binary, 3, "delta"))

two <- "N =~ N1 + N2 + N3 + N4; C =~ C1 + C2 + C4"
correlation <- subset(standardizedSolution(sem(two, d)), lhs == "N" & rhs == "C")

of_matrix <- function(model, ...) {
  fit <- sem(model, sample.cov = cov(d[c(items, "age")]), sample.nobs = 150, ...)
  list(model = model, chi_square = unname(fitMeasures(fit, "chisq")),
       parameters = subset(parameterEstimates(fit), se > 0, c(lhs, op, rhs, est, se)))
}
write_json(list(
  source = paste("lavaan", packageVersion("lavaan"), "and semTools", packageVersion("semTools")),
  differences = differences,
  invariance = invariance,
  htmt = htmt(two, d, htmt2 = FALSE)[2, 1],
  correlation = c(correlation$est.std, correlation$se),
  matrix = of_matrix(paste(two, "; C ~ N + age")),
  matrix_and_means = of_matrix("N =~ N1 + N2 + N3; N ~ 1; N1 ~ 0*1; N2 ~ 0*1",
                               sample.mean = colMeans(d[c(items, "age")]))
), "joint_comparisons.json", digits = 8, auto_unbox = TRUE, pretty = TRUE)
