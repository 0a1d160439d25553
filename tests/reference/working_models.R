# Prints working_models.json. Run it from the project's root.
data <- read.csv("pathcat/datasets/gss_2018.csv", na.strings = "")
data <- na.omit(data[c("age", "sex", "race", "party", "environment")])
data$environment <- ordered(data$environment, c("too much", "about right", "too little"))
data$weight <- 1 + (seq_len(nrow(data)) %% 3) / 2
ordinal <- suppressWarnings(MASS::polr(environment ~ I(age / 10) + sex + race, data, weight,
                                       Hess = TRUE, control = list(reltol = 1e-15)))
nominal <- nnet::multinom(party ~ I(age / 10) + sex + race, data, weight, reltol = 1e-15,
                          trace = FALSE)
cat(jsonlite::toJSON(digits = 10, auto_unbox = TRUE, pretty = TRUE, list(
  source = paste0("R MASS ", packageVersion("MASS"), " polr and nnet ", packageVersion("nnet"),
                  " multinom, by working_models.R"),
  polr = list(coefficients = c(ordinal$zeta, coef(ordinal)),
              errors = sqrt(diag(vcov(ordinal)))[c(5, 6, 1:4)], deviance = deviance(ordinal)),
  multinom = list(levels = nominal$lev, chances = unname(fitted(nominal)[1:4, ]),
                  deviance = deviance(nominal)))), "\n")
