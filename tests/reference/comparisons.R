# Writes comparisons.json: likelihood-ratio tests of nested models, by lavaan. Run it in this folder.
suppressMessages({library(lavaan); library(jsonlite)})
d <- na.omit(read.csv("../../pathcat/datasets/personality.csv")[1:900, ])
d <- with(d, data.frame(x = N1, m = C4, k = E2, y = A4, w = age / 10, z = education))
for (level in 2:5) d[[paste0("z", level)]] <- as.numeric(d$z == level)
tested <- function(larger, smaller) {
  table <- suppressWarnings(anova(sem(larger, d), sem(smaller, d)))
  unname(unlist(table[2, c("Chisq diff", "Df diff", "Pr(>Chisq)")]))
}
write_json(list(
  source = paste("lavaan", packageVersion("lavaan")),
  edges = tested("m ~ x + w; k ~ m + x; y ~ m + k + x + w", "m ~ x + w; k ~ m; y ~ m + k"),
  pair = tested("m ~ x; k ~ w; y ~ m + k; m ~~ k", "m ~ x; k ~ w; y ~ m + k"),
  beside_pair = tested("m ~ x + w; k ~ w + x; y ~ m + k; m ~~ k", "m ~ x; k ~ w; y ~ m + k; m ~~ k"),
  product = tested("m ~ x + w + x:w; y ~ m", "m ~ x + w + 0*x:w; y ~ m"),
  new_root = tested("m ~ w; y ~ m + x", "m ~ 0*w; y ~ m + x"),
  nominal = tested("m ~ x + z2 + z3 + z4 + z5; y ~ m + z2 + z3 + z4 + z5", "m ~ x + z2 + z3 + z4 + z5; y ~ m"),
  covariate = tested("m ~ x + w; y ~ m + x + w", "m ~ x + w; y ~ m + w")
), "comparisons.json", digits = NA, auto_unbox = TRUE, pretty = TRUE)
