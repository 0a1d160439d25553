# Writes the R files that tests/data/test_r_files.py reads. Run it with Rscript in this folder.
health <- structure(c(1, 2, 3, 9, NA, 98), label = "Health",
  labels = c(Poor = 1, Fair = 2, Good = 3, Refused = 9), na_values = 9, na_range = c(90, 99),
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"))
wave <- data.frame(
  id = 1:6,
  size = ordered(c("twig", "log", "bough", "twig", NA, "log"), c("twig", "bough", "log")),
  town = factor(c("Köln", "Łódź", "Köln", NA, "Gent", "Gent")),
  zone = factor(c(1, 2, 3, 1, 2, 3)),
  voted = c(TRUE, FALSE, NA, TRUE, TRUE, FALSE),
  day = as.Date("2024-02-27") + c(0:4, NA),
  at = as.POSIXct("2024-03-01 23:30", tz = "Europe/Berlin") + 0:5,
  said = c(iconv("é", "UTF-8", "latin1"), NA, "", "b", "b", "b"),
  age = structure(c(20, 30, NA, 50, 60, 70), label = "Age in years"))
wave$health <- health
wave$z <- scale(1:6)
saveRDS(wave, "wave.rds", compress = "xz")
pilot <- wave[1:3, c("id", "size")]
pilot$notes <- list(1, 1:2, "c")
harmful <- function() file.create("ran")
model <- lm(id ~ size, wave[c("id", "size")], model = FALSE, qr = FALSE)
save(wave, pilot, harmful, model, file = "workspace.RData")
saveRDS(1:2e9, "sequence.rds")
saveRDS(c(a = 1), "vector.rds", compress = FALSE, version = 2)
