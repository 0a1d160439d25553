# Writes process.json: Hayes's models and indices of fit, by lavaan. Run it in this folder.
suppressMessages({library(lavaan); library(jsonlite)})
d <- na.omit(read.csv("../../pathcat/datasets/personality.csv")[1:900, ])
d <- with(d, data.frame(x = N1, m = C4, k = E2, y = A4, w = age / 10, z = education, g = gender))
scripts <- c(
  "1" = "y ~ b1*x + w + b3*x:w; at_2 := b1 + b3*2",
  "4" = "m ~ a*x + z; y ~ c*x + b*m + z; indirect := a*b; odd := sqrt(abs(a*b)) + exp(c)^2 - log(a)",
  "6" = "m ~ a1*x; k ~ a2*x + d*m; y ~ x + b1*m + b2*k; indirect := a1*b1 + a2*b2 + a1*d*b2",
  "7" = "m ~ a1*x + w + a3*x:w; y ~ x + b*m; index := a3*b; at_2 := (a1 + a3*2)*b",
  "8" = "m ~ a1*x + w + a3*x:w; y ~ x + w + x:w + b*m; at_2 := (a1 + a3*2)*b",
  "14" = "m ~ a*x; y ~ x + b1*m + w + b3*w:m; index := a*b3; at_2 := a*(b1 + b3*2)",
  "58" = "m ~ a1*x + w + a3*x:w; y ~ x + b1*m + w + b3*m:w; at_2 := (a1 + a3*2)*(b1 + b3*2)",
  "correlated" = "m ~ x; k ~ w + z; y ~ m + k; m ~~ k"
)
measures <- c("chisq", "df", "cfi", "tli", "rmsea", "rmsea.ci.lower", "rmsea.ci.upper", "srmr")
solved <- function(script, ...) {
  fit <- suppressWarnings(sem(script, d, ...))
  found <- parameterEstimates(fit)
  list(script = script, edges = found[found$op == "~", c("rhs", "lhs", "est")],
       defined = found[found$op == ":=", c("lhs", "est")], fit = unname(fitMeasures(fit, measures)))
}
grouped <- "m ~ c(a1, a2)*x; y ~ x + c(b1, b2)*m; gap := a1*b1 - a2*b2"
write_json(list(
  source = paste("lavaan", packageVersion("lavaan")), models = lapply(scripts, solved),
  grouped = solved(grouped, group = "g", group.label = c("male", "female"))
), "process.json", digits = 10, auto_unbox = TRUE)
