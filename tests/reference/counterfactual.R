# Writes counterfactual.json, from the made-up data of counterfactual.csv. Run it from this folder.
library(lavaan); library(jsonlite)
d <- read.csv("counterfactual.csv")
residual <- function(script, ordered) {
  table <- standardizedSolution(sem(script, d, ordered = ordered, parameterization = "theta"))
  table$est.std[table$op == "~~" & table$lhs != table$rhs & table$lhs %in% ordered]
}
linear <- parameterEstimates(sem(
  "m ~ a*x + c; y ~ direct*x + b*m + c; indirect := a*b", d, se = "robust.huber.white"))
write_json(list(
  source = paste("R lavaan", packageVersion("lavaan")),
  rho = list(`m y` = residual("m + y ~ x + c; m ~~ y", c("m", "y")),
             `m yes` = residual("m + yes ~ x + c; m ~~ yes", c("m", "yes")),
             `x m` = residual("x + m ~ c; x ~~ m", c("x", "m"))),
  linear = linear[linear$label %in% c("direct", "indirect"), c("label", "est", "se")]
), "counterfactual.json", digits = 10, auto_unbox = TRUE, pretty = TRUE)
