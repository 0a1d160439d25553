# Prints level_effects.json. Run it from the project's root.
suppressMessages(library(lavaan))
data <- read.csv("pathcat/datasets/gss_2018.csv", na.strings = "")
data <- with(na.omit(data[c("race", "party", "environment")]), data.frame(
  black = +(race == "black"), other = +(race == "other"), y = +(environment == "too little"),
  m1 = +(party == "Democrat"), m2 = +(party == "Republican"), m3 = +(party == "other party")))
model <- "m1 ~ a1*black + other; m2 ~ a2*black + other; m3 ~ a3*black + other
  m1 ~~ m2 + m3; m2 ~~ m3; y ~ c*black + other + b1*m1 + b2*m2 + b3*m3
  direct := c; indirect := a1*b1 + a2*b2 + a3*b3; total := c + a1*b1 + a2*b2 + a3*b3"
found <- parameterEstimates(sem(model, data, se = "robust.huber.white", meanstructure = TRUE))
cat(jsonlite::toJSON(digits = 10, auto_unbox = TRUE, pretty = TRUE, list(
  source = paste("R lavaan", packageVersion("lavaan"), "on indicators, with Huber-White errors,",
                 "by level_effects.R: black against white, on the chance of too little"),
  estimate = found$est[found$op == ":="], std_error = found$se[found$op == ":="],
  lm_direct = coef(lm(y ~ ., data))[["black"]])), "\n")
