# Writes domains.json and domains.csv. Run it from this folder.
library(survey); library(jsonlite)
set.seed(2)
n <- 320
d <- data.frame(stratum = rep(1:8, each = 40), cluster = rep(1:16, each = 20), w = sample(5:30, n, TRUE))
d$g <- ifelse(d$stratum <= 3 & runif(n) < 0.8, "few", "rest")
d$x <- rbinom(n, 1, 0.5)
d$y <- rbinom(n, 1, plogis(d$x + rnorm(16, sd = 0.6)[d$cluster]))
d$lone <- d$stratum + 100 * (d$cluster %in% c(2, 10, 12))
design <- svydesign(~cluster, strata = ~stratum, weights = ~w, data = d)
made <- list(jkn = as.svrepdesign(design, "JKn"), brr = as.svrepdesign(design, "BRR"))
# With two binary variables, Somers' d is the slope of a linear model.
by_group <- function(design, figure) sapply(c("few", "rest"), function(k) figure(subset(design, g == k)))
error <- function(design) as.vector(SE(svyglm(y ~ x, design))[2])
df <- lapply(made, function(design) as.vector(c(degf(design), by_group(design, degf))))
options(survey.lonely.psu = "average")
average <- as.vector(by_group(svydesign(~cluster, strata = ~lone, weights = ~w, data = d), error))
write_json(list(source = paste("R's survey", packageVersion("survey")), df = df, average = average),
           "domains.json", digits = 12, auto_unbox = TRUE)
write.csv(data.frame(d, lapply(made, function(one) unclass(weights(one, "analysis")))), "domains.csv", row.names = FALSE)
