# Modification indices by lavaan. Run from the top of the repository:
#   Rscript tests/reference/modifications.R
library(lavaan)
data <- read.csv("pathcat/datasets/personality.csv")
data <- na.omit(data[1:700, c(paste0("A", 2:5), paste0("N", 1:4), "C1", "age", "gender")])
factors <- "A =~ A2 + A3 + A4 + A5\nN =~ N1 + N2 + N3 + N4\n"
cases <- list(
  plain = list(model = paste0(factors, "A ~ age\nN ~ A\nC1 ~ N")),
  fixed = list(model = "N =~ N1 + 1*N2 + N3 + N4\nA =~ A2 + A3 + A4 + A5\nN ~ 0*A"),
  groups = list(model = paste0(factors, "N ~ A"), by = "gender")
)
values <- lapply(cases, function(case) {
  fit <- sem(case$model, data, group = case$by)
  indices <- modindices(fit)
  if (!is.null(case$by)) indices$group <- lavInspect(fit, "group.label")[indices$group]
  kept <- intersect(c("group", "lhs", "op", "rhs", "mi", "epc"), names(indices))
  c(case, list(indices = as.list(as.data.frame(indices)[kept])))
})
equal <- sem(paste0(factors, "N ~ A"), data, group = "gender", group.equal = "loadings")
values$equal_loadings <- lavTestScore(equal)$uni$X2
values$source <- paste("lavaan", packageVersion("lavaan"))
writeLines(
  jsonlite::toJSON(values, auto_unbox = TRUE, digits = I(6)),
  "tests/reference/modifications.json"
)
