# Writes scales.json, from R's psych and lavaan. Run it in this folder.
suppressMessages({library(psych); library(lavaan); library(jsonlite)})
d <- read.csv("../../pathcat/datasets/personality.csv")
for (item in c("C4", "C5", "E1", "E2")) d[item] <- 7 - d[item]
items <- lapply(c(C = "C", N = "N", E = "E"), paste0, 1:5)
complete <- d[complete.cases(d[unlist(items)]), ]
complete$female <- as.numeric(complete$gender == "female")
measured <- paste(names(items), "=~", sapply(items, paste, collapse = " + "))

described <- function(rows) {
  found <- psych::alpha(rows)
  list(alpha = found$total$raw_alpha, item_rest = found$item.stats$r.drop,
       loadings = abs(as.vector(fa(rows, 1)$loadings)))
}
one_factor <- function(model, own) {
  linear <- cfa(model, as.data.frame(scale(complete[own])), estimator = "ULS")
  list(srmr = unname(fitMeasures(linear, "srmr")))
}
paths <- sem(c(measured, "N ~ female", "C ~ female + N", "E ~ female + N + C"), complete,
             ordered = unlist(items))
found <- standardizedSolution(paths)
# Weighted least squares moves an item's loading to absorb its ties to other factors; ML does less.
polychoric <- lavCor(complete[unlist(items)], ordered = unlist(items))
by_ml <- standardizedSolution(cfa(measured, sample.cov = polychoric, sample.nobs = nrow(complete)))
write_json(list(
  source = paste("psych", packageVersion("psych"), "and lavaan", packageVersion("lavaan")),
  complete = lapply(items, function(own) described(complete[own])),
  with_gaps = lapply(items, function(own) 
    psych::alpha(d[rowSums(!is.na(d[own])) >= 3, own])$total$raw_alpha),
  one_factor = setNames(Map(one_factor, measured, items), names(items)),
  ordinal_loadings = by_ml$est.std[1:15],
  edges = found[found$op == "~", c("rhs", "lhs", "est.std", "se")]
), "scales.json", digits = 8, auto_unbox = TRUE)
