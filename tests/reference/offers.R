# Writes offers.csv and offers.json, from R's psych. Run it in this folder.
# The questionnaire is made up: four items from 1 to 5, of which t3 is worded the other way.
suppressMessages({library(psych); library(jsonlite)})
set.seed(1)
n <- 240
arm <- rep(0:1, n / 2)
trust <- 0.6 * arm + rnorm(n)
answer <- function(sign) findInterval(sign * 0.75 * trust + 0.65 * rnorm(n), c(-1.1, -0.35, 0.35, 1.1)) + 1
d <- data.frame(arm, t1 = answer(1), t2 = answer(1), t3 = answer(-1), t4 = answer(1))
write.csv(d, "offers.csv", row.names = FALSE, quote = FALSE)

items <- c("t1", "t2", "t3", "t4")
every <- function(change) { d[items] <- lapply(d[items], change); d }
cases <- list(
  whole = d,
  no_lowest = every(function(x) pmax(x, 2)),
  no_second = every(function(x) replace(x, x == 2, 3)),
  no_highest = every(function(x) pmin(x, 4)),
  filtered = d[d$t3 >= 4, ],
  unasked = within(every(function(x) pmax(x, 2)), t3[arm == 1] <- NA),
  stray = within(d, t1[1] <- 0)
)
scored <- function(rows) {
  scores <- scoreItems(c(1, 1, -1, 1), rows[items], min = 1, max = 5, impute = "none")$scores[, 1]
  keyed <- reverse.code(c(1, 1, -1, 1), rows[items], mini = rep(1, 4), maxi = rep(5, 4))
  list(mean = mean(scores), slope = unname(coef(lm(scores ~ rows$arm))[2]),
       alpha = psych::alpha(keyed, warnings = FALSE)$total$raw_alpha)
}
write_json(c(list(source = paste("psych", packageVersion("psych"))), lapply(cases, scored)),
           "offers.json", digits = 10, auto_unbox = TRUE)
