# Writes replicates.json and replicates.csv. Run it from this folder.
library(survey); library(jsonlite)
set.seed(1)
n <- 240
d <- data.frame(stratum = rep(1:6, each = 40), cluster = rep(1:12, each = 20), w = sample(5:30, n, TRUE))
shared <- rnorm(12, sd = 0.4)[d$cluster]
d$x <- sample(1:3, n, TRUE)
d$m <- findInterval(0.6 * d$x + shared + rnorm(n), c(0.7, 1.7))
d$y <- findInterval(0.7 * d$m + shared + rnorm(n), c(0.2, 1.2))
somers <- function(w, a, b) {
  pairs <- outer(w, w) * sign(outer(a, a, "-"))
  sum(pairs * sign(outer(b, b, "-"))) / sum(abs(sign(outer(a, a, "-"))) * outer(w, w))
}
theta <- function(w, d) {
  edges <- c(somers(w, d$x, d$m), somers(w, d$m, d$y))
  c(edges, prod(edges))
}
design <- svydesign(~cluster, strata = ~stratum, weights = ~w, data = d)
made <- list(brr = as.svrepdesign(design, "BRR"), fay = as.svrepdesign(design, "Fay", fay.rho = 0.5),
             jkn = as.svrepdesign(design, "JKn"), boot = as.svrepdesign(design, "bootstrap", replicates = 9))
columns <- lapply(made, weights, "analysis")
errors <- function(name, ...) as.vector(SE(withReplicates(suppressWarnings(
  svrepdesign(data = d, weights = ~w, repweights = columns[[name]], mse = TRUE, ...)), theta)))
replicated <- list(
  brr = errors("brr", type = "BRR"), fay = errors("fay", type = "Fay", rho = 0.5),
  jkn = errors("jkn", type = "JKn", scale = 1, rscales = made$jkn$rscales),
  jackknife = errors("jkn", type = "JK1", scale = 11 / 12), bootstrap = errors("boot", type = "bootstrap"),
  sdr = errors("fay", type = "successive-difference"))

# Lonely clusters: the linearised error of x -> m, when two strata are split in two.
d$split <- ifelse(d$cluster <= 4, d$cluster + 10, d$stratum)
d$influence <- sapply(1:n, function(i) {
  step <- 1e-3 * (1:n == i)
  (somers(d$w + step, d$x, d$m) - somers(d$w - step, d$x, d$m)) / 2e-3
})
lonely <- sapply(c("adjust", "average", "certainty"), simplify = FALSE, function(rule) {
  options(survey.lonely.psu = rule)
  sapply(list(~cluster, ~1), function(ids) {
    if (length(all.vars(ids)) == 0) d$split[1:3] <- 21:23
    as.vector(SE(svytotal(~influence, svydesign(ids, strata = ~split, weights = ~w, data = d))))
  })
})
write.csv(cbind(d[setdiff(names(d), "influence")], do.call(cbind, lapply(columns, data.frame))),
          "replicates.csv", row.names = FALSE)
write_json(list(source = paste("R survey", packageVersion("survey")), replicated = replicated, lonely = lonely),
           "replicates.json", digits = 12, auto_unbox = TRUE, pretty = TRUE)
