# Writes joint.json and joint.csv, from lavaan 0.6-14 and semTools 0.5-6. Run it in this folder.
suppressMessages({library(lavaan); library(semTools); library(jsonlite)})
set.seed(36)
n <- 400
e <- function(sd = 1) rnorm(n, sd = sd)
school <- rep(1:40, each = 10)
x <- e() + rnorm(40, sd = 0.5)[school]; z <- e(); hidden <- e() + rnorm(40, sd = 0.5)[school]
m <- 0.5 * x + 0.6 * z + 0.5 * hidden + e()
y <- 0.4 * m + 0.2 * x + 0.2 * x * z + 0.5 * hidden + rexp(n)
level <- 3 + 0.3 * x + e(); slope <- 0.5 + 0.2 * x + e(0.4)
made <- data.frame(school, x, z, m, y, w = exp(e(0.4)))
for (t in 1:4) made[[paste0("t", t)]] <- level + (t - 1) * slope + e(0.8)
trait_u <- e(); trait_v <- 0.4 * trait_u + e(); u <- e(); v <- e()
for (t in 1:4) {
  made[[paste0("u", t)]] <- trait_u + u; made[[paste0("v", t)]] <- trait_v + v
  last <- u; u <- 0.3 * u + 0.2 * v + e(); v <- 0.3 * v + 0.1 * last + e()
}
made$t3[made$t1 > 4 & runif(n) < 0.6] <- NA
made$t4[runif(n) < 0.3] <- NA
write.csv(round(made, 2), "joint.csv", row.names = FALSE, na = "")

# The tests make the same columns.
d <- cbind(head(read.csv("../../pathcat/datasets/personality.csv"), n), read.csv("joint.csv"))
d$female <- as.numeric(d$gender == "female")
for (i in 1:5) d[[paste0("B", i)]] <- as.numeric(d[[paste0("N", i)]] > 3)
for (i in 1:4) d[[paste0("T", i)]] <- (d[[paste0("N", i)]] + 1) %/% 2

case <- function(model, estimator, by = NULL, equal = NULL, ordered = NULL, weights = NULL,
                 clusters = NULL, theirs = model, ...) {
  if (estimator == "wlsmv" && is.null(ordered)) {
    responses <- lavNames(lavaanify(theirs, ngroups = 1 + length(by)), "ov.nox")
    is_short <- sapply(d[responses], function(column) length(unique(na.omit(column))) <= 11)
    as_ordered <- responses[is_short]
  } else as_ordered <- ordered
  options <- list(data = d, ordered = as_ordered, group = by, group.label = if (length(by)) c("0", "1"),
                  estimator = switch(estimator, ml = "ML", wlsmv = "WLSMV", "MLR"),
                  missing = if (estimator == "fiml") "ml" else "listwise",
                  sampling.weights = weights, cluster = clusters, ...)
  options <- options[!sapply(options, is.null)]
  kinds <- sub("edges", "regressions", equal)
  if (length(equal) && estimator == "wlsmv" && !"edges" %in% equal) {
    options$parameterization <- if ("residuals" %in% equal) "theta" else "delta"
    theirs <- as.character(do.call("measEq.syntax", c(options, list(
      configural.model = theirs, ID.fac = "std.lv", ID.cat = "Wu", group.equal = kinds))))
  } else if (length(equal)) options$group.equal <- kinds
  fit <- do.call("sem", c(list(model = theirs), options))
  stopifnot(lavInspect(fit, "converged"))
  p <- parameterEstimates(fit); s <- standardizedSolution(fit)
  rows <- cbind(round(p$est, 5), signif(p$se, 4), round(s$est.std, 4), signif(s$se, 4))
  rows[, c(2, 4)][rows[, c(2, 4)] < 1e-7] <- 0
  keys <- trimws(paste(if (length(by)) pmax(p$group - 1, 0) else 0, p$lhs, p$op, ifelse(p$op == ":=", "", p$rhs)))
  all <- fitMeasures(fit)
  index <- function(name) unname(if (paste0(name, ".scaled") %in% names(all)) all[paste0(name, ".scaled")] else all[name])
  arguments <- list(estimator = estimator, by = by, equal = equal, ordered = ordered, weights = weights, clusters = clusters)
  list(model = model, arguments = arguments[!sapply(arguments, is.null)], n = lavInspect(fit, "ntotal"),
       indices = lapply(sapply(c("chisq", "df", "cfi", "tli", "rmsea", "srmr", "aic", "bic"), index, simplify = FALSE), round, 5),
       rows = setNames(lapply(seq_along(keys), function(i) rows[i, ]), keys))
}

one <- "N =~ N1 + N2 + N3 + N4"
two <- "N =~ N1 + N2 + N3 + N4; C =~ C1 + C2 + C4"
edges <- paste(two, "; N ~ a*age + female; C ~ b*N + age; N1 ~~ N2; ab := a*b")
growth <- "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4; s =~ 0*t1 + 1*t2 + 2*t3 + 3*t4
t1 ~ 0*1; t2 ~ 0*1; t3 ~ 0*1; t4 ~ 0*1; i ~ 1; s ~ 1"
lagged <- paste(c("U =~ 1*u1 + 1*u2 + 1*u3; V =~ 1*v1 + 1*v2 + 1*v3",
  sprintf("p%d =~ 1*u%1$d; q%1$d =~ 1*v%1$d; u%1$d ~~ 0*u%1$d; v%1$d ~~ 0*v%1$d; p%1$d ~~ q%1$d", 1:3),
  sprintf("p%d ~ a*p%d + b*q%2$d; q%1$d ~ c*p%2$d + d*q%2$d", 2:3, 1:2),
  "U ~~ 0*p1 + 0*q1; V ~~ 0*p1 + 0*q1"), collapse = "\n")
second <- "A =~ A2 + A3 + A5; O =~ O1 + O3 + O5; C =~ C1 + C2 + C3; G =~ A + O + C"
three <- "N =~ T1 + T2 + T3 + T4"
# semTools gives ordered items' factor a variance of 1, in the first group if loadings are equal.
invariant <- function(items, kinds) {
  items <- paste(items, collapse = " + ")
  unit <- if ("loadings" %in% kinds) "c(1, NA)" else "1"
  case(sprintf("N =~ NA*%s; N ~~ %s*N", items, unit), "wlsmv", by = "female", equal = kinds,
       theirs = paste("N =~", items))
}
steps <- c("thresholds", "loadings", "intercepts", "residuals")
cases <- list(
  "factors alone" = case(two, "ml"),
  "ordered factors alone" = case(two, "wlsmv"),
  "edges, ml" = case(edges, "ml"),
  "edges, mlr" = case(edges, "mlr"),
  "edges, fiml" = case(edges, "fiml"),
  "edges, wlsmv" = case(edges, "wlsmv"),
  "fixed, freed and started" = case("N =~ NA*N1 + start(1.2)*N2 + N3 + 0.8*N4; N ~~ 1*N; y ~ 0.1*N + x", "ml"),
  "equal labels" = case("N =~ N1 + l*N2 + l*N3 + N4; N3 ~~ r*N3; N4 ~~ r*N4", "mlr"),
  "a linear constraint" = case("N =~ N1 + l*N2 + k*N3 + N4; l == 2*k - 1", "wlsmv"),
  "a curved constraint" = case("m ~ a*x + z; y ~ b*m + c*x; ab := a*b; c == a*b", "ml"),
  "c() of labels and values" = case("m ~ c(a1, a2)*x + c(0.5, NA)*z; y ~ c(b, b)*m; gap := (a1 - a2)*b", "mlr", by = "female"),
  "one label in groups" = case("m ~ a*x + z; y ~ m", "ml", by = "female"),
  "intercepts" = case(paste(one, "; N1 ~ 0*1; N ~ 1; N2 ~ i*1; N3 ~ i*1"), "ml"),
  "thresholds" = case(paste(three, "; T1 | a*t1 + 0.9*t2; T3 | a*t1"), "wlsmv"),
  "exogenous variables" = case("m ~ x + z; y ~ m + x", "ml"),
  "exogenous variables with ~~" = case("m ~ x + z; y ~ m + x; x ~~ z", "mlr"),
  "a cause that may be missing" = case("y ~ t3 + t4; t3 ~~ t4", "fiml"),
  "two outcomes" = case("m ~ x; y ~ x + z; t1 ~ x", "mlr"),
  "a latent and an observed cause" = case(paste(one, "; E2 ~ N + age"), "ml"),
  "a cross-loading" = case("N =~ N1 + N2 + N3 + N4; E =~ E1 + E2 + E4 + N4", "wlsmv"),
  "second order" = case(second, "mlr"),
  "second order, ordered" = case(second, "wlsmv"),
  "bifactor" = case("G =~ A2 + A3 + A5 + E3 + E4 + E5 + C1 + C2 + C3; C =~ C1 + C2 + C3; G ~~ 0*C", "ml"),
  "single items" = case("M =~ m; m ~~ 0.3*m; Y =~ y; M ~ x + z; Y ~ M", "ml"),
  "edges into items" = case(paste(one, "; N ~ female + age; N4 ~ female"), "wlsmv"),
  "a growth curve" = case(growth, "ml"),
  "a growth curve with dropout" = case(paste(growth, "; i + s ~ x"), "fiml"),
  "random intercepts and cross-lags" = case(lagged, "mlr"),
  "an instrument" = case("m ~ z + x; y ~ m + x; m ~~ y", "mlr"),
  "a product" = case("m ~ x + z; y ~ m + x + z + x:z", "ml"),
  "binary items" = case("N =~ B1 + B2 + B3 + B4 + B5", "wlsmv"),
  "mixed items" = case("N =~ B1 + T2 + N3 + N4; y ~ N + x", "wlsmv", ordered = c("B1", "T2")),
  "mixed items alone" = case("N =~ B1 + T2 + N3 + N4", "wlsmv", ordered = c("B1", "T2")),
  "an ordered mediator" = case("T1 ~ a*age + female; B3 ~ b*T1 + female; E2 ~ B3 + T1; ab := a*b", "wlsmv"),
  "groups" = case(one, "fiml", by = "female"),
  "equal loadings" = case(two, "ml", by = "female", equal = steps[2]),
  "equal intercepts" = case(two, "mlr", by = "female", equal = steps[2:3]),
  "equal residuals" = case(one, "fiml", by = "female", equal = steps[2:4]),
  "equal edges" = case(paste(one, "; N ~ age; E2 ~ N"), "mlr", by = "female", equal = c("loadings", "edges")),
  "ordered groups" = case(paste(three, "; N ~ age"), "wlsmv", by = "female"),
  "ordered, equal thresholds" = invariant(paste0("N", 1:4), steps[1]),
  "ordered, equal loadings" = invariant(paste0("T", 1:4), steps[1:2]),
  "ordered, equal intercepts" = invariant(paste0("T", 1:4), steps[1:3]),
  "ordered, equal residuals" = invariant(paste0("T", 1:4), steps),
  "binary, equal intercepts" = invariant(paste0("B", 1:4), steps[1:3]),
  "weights" = case(edges, "mlr", weights = "w"),
  "weights, fiml" = case(growth, "fiml", weights = "w"),
  "weights, wlsmv" = case(two, "wlsmv", weights = "w"),
  "weights in groups" = case(one, "mlr", by = "female", weights = "w"),
  "clusters" = case("m ~ x + z; y ~ m; t1 ~ x", "mlr", clusters = "school"),
  "clusters, fiml" = case(growth, "fiml", clusters = "school")
)
# The variances behind a chain of ordered variables should all be 1, but the last is 0.9973.
chain <- sem(cases[["an ordered mediator"]]$model, d, ordered = c("T1", "B3", "E2"))
m <- lavInspect(chain, "est"); totals <- solve(diag(nrow(m$beta)) - m$beta)
print(diag(totals %*% m$psi %*% t(totals)))

lines <- sapply(names(cases), function(name) paste0('"', name, '":', toJSON(cases[[name]], auto_unbox = TRUE, digits = NA, na = "null")))
source <- '"source":"joint.R; a row has the estimate, its error, the standardised estimate and its error"'
writeLines(c("{", paste0(source, ',"cases":{'), paste(lines, collapse = ",\n"), "}}"), "joint.json")
