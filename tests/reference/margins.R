# Writes margins.json. Run it from the top of the project.
library(survey)
people <- read.csv("pathcat/datasets/nhanes_cholesterol.csv", na.strings = "")
design <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = people)
answered <- subset(design, !is.na(HI_CHOL))
by_race <- function(design) {
  table <- svyby(~HI_CHOL, ~race, design, svymean)
  list(estimate = table$HI_CHOL, std_error = unname(SE(table)))
}

replicated <- as.svrepdesign(design, type = "JKn", mse = TRUE)

# A model that is right by construction: every combination has its own term.
saturated <- svyglm(HI_CHOL ~ factor(race) * agecat, answered, family = quasibinomial())
margins <- sapply(1:4, function(level) {
  everyone <- transform(answered$variables, race = level)
  weighted.mean(predict(saturated, everyone, type = "response"), weights(answered))
})

jsonlite::write_json(
  list(
    source = paste("R", getRversion(), "with survey", packageVersion("survey"), "; see margins.R"),
    linearised = by_race(answered),
    jackknife = by_race(subset(replicated, !is.na(HI_CHOL))),
    standardised_by_age = margins
  ),
  "tests/reference/margins.json", digits = 12, auto_unbox = TRUE, pretty = TRUE
)
