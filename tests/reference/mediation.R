# Writes mediation.json, from the made-up data of replicates.csv. Run it from this folder.
library(lavaan); library(jsonlite)
d <- read.csv("replicates.csv")
d$m2 <- d$m + d$x + d$w %% 4
d$y <- d$y + d$x + d$m2 %/% 3
scripts <- list(
  parallel = "
    # direct effect
    y ~ c*x + b1*m + b2*m2
    ! mediators
    m ~ a1*x
    m2 ~ a2*x
    m ~~ m2
    indirect1 := a1*b1
    indirect2 := a2*b2
    contrast := indirect1 - indirect2
    total := c + (a1*b1) + (a2*b2)
    proportion := (indirect1 + indirect2) / total",
  serial = "
    m ~ a1*x
    m2 ~ a2*x +
         d21*m
    y ~ cp*x + b1*m
        + b2*m2
    y ~ 1
    y ~~ y
    serial := a1*d21*b2
    contrast := serial - a1*b1
    proportion := serial / (cp + a1*b1 + a2*b2 + serial)")
fits <- lapply(scripts, function(script) {
  fit <- sem(script, d, se = "robust.huber.white", fixed.x = FALSE)
  table <- standardizedSolution(fit)
  list(script = script, defined = table[table$op == ":=", c("lhs", "est.std", "se")],
       correlation = table$est.std[table$op == "~~" & table$lhs != table$rhs])
})
write_json(c(list(source = paste("R lavaan", packageVersion("lavaan"))), fits), "mediation.json",
           digits = 10, auto_unbox = TRUE, pretty = TRUE)
