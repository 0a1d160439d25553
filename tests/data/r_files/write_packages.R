# Writes the files that tests/data/test_r_packages.py reads, and in held.json what R itself holds of
# each column. Run it with Rscript in this folder, in a UTF-8 locale. held.json names the versions.
for (package in c("haven", "labelled", "sjlabelled", "foreign", "data.table", "tibble", "bit64")) {
  suppressMessages(loadNamespace(package))
}
n <- 12
steps <- c(Poor = 1, Fair = 2, Good = 3, "Don't know" = 8, Refused = 9)
codes <- c(1, 2, 3, 9, NA, 8, 3, 2, 1, 1, 2, 98)
answers <- c(1, 2, 3, 3, NA, 2, 3, 2, 1, 1, 2, 3)
tagged <- c(1, 2, 3, haven::tagged_na("a"), NA, haven::tagged_na("b"), 3, 2, 1, 1, 2, 3)
days <- as.Date("2024-02-24") + c(0:10, NA)

# Through real SPSS and Stata files, as users' frames have come.
sav <- tempfile(fileext = ".sav")
haven::write_sav(tibble::tibble(
  health = haven::labelled_spss(codes, steps, na_values = 9, na_range = c(90, 99), label = "Health"),
  ends = haven::labelled(rep(1:6, 2) + 0, c(low = 1, high = 5, "Don't know" = 6), label = "Ends"),
  sex = haven::labelled(rep(c("m", "f", "ff"), 4), c(Male = "m", Female = "f", Other = "ff")),
  age = structure(c(20:30, NA) + 0.5, label = "Age in years"),
  town = rep(c("Köln", "Łódź", ""), 4)), sav)
dta <- tempfile(fileext = ".dta")
haven::write_dta(tibble::tibble(
  health = haven::labelled(tagged, c(steps[1:3], Refused = haven::tagged_na("a")), label = "Health"),
  bare = tagged, day = days), dta, version = 12)

sj <- sjlabelled::set_label(sjlabelled::set_labels(answers, labels = steps[1:3]), "Health")
relevelled <- sjlabelled::as_factor(sj)
relevelled <- structure(factor(relevelled, 3:1), labels = attr(relevelled, "labels"))
merged <- sjlabelled::as_label(sj, keep.labels = TRUE)
levels(merged) <- c("Not good", "Not good", "Good")
declared <- labelled::labelled(codes, steps)
labelled::na_values(declared) <- c(8, 9, 98)
labelled::var_label(declared) <- "Health"

# Each is made afresh for every file, since R writes a short form out once it has been looked at.
makers <- list(
  short = function() {
    numbers <- c(1e5, 1e15, 1e-4, 0.1 + 0.2, 1 / 3, NA, 123456.7, -2.5e-10, 1234567890123456, 0, 7, -1)
    structure(list(
      rising = 1:n, falling = n:1, through_zero = 5:-6, as_real = as.numeric(n:1),
      large_rising = 3e9:(3e9 + 11), large_falling = (3e9 + 11):3e9,
      labelled_range = structure(n:1, label = "Rank"),
      text_of_range = as.character(n:1), text_of_integers = as.character(c(1e5L, NA, 1:10)),
      text_of_doubles = as.character(numbers),
      factor_of_text = structure(n:1, levels = as.character(n:1), class = c("ordered", "factor")),
      sorted = sort(c(3, 1, 2, 5, 4, 9, 8, 7, 6, 12, 11, 10), decreasing = TRUE),
      wrapped_range = .Internal(wrap_meta(n:1, 0L, 0L)),
      wrapped_text = .Internal(wrap_meta(c(letters[1:11], NA), 0L, 0L)),
      wrapped_logical = .Internal(wrap_meta(rep(c(TRUE, NA, FALSE), 4), 0L, 0L)),
      wrapped_integers = .Internal(wrap_meta(c(NA, 2:12), 0L, 0L))),
      class = "data.frame", row.names = as.character(n:1))
  },
  haven_spss = function() haven::read_sav(sav, user_na = TRUE),
  haven_masked = function() haven::read_sav(sav),
  haven_stata = function() haven::read_dta(dta),
  haven_factors = function() haven::as_factor(haven::read_sav(sav)),
  labelled = function() tibble::tibble(
    declared = declared, as_factor = labelled::to_factor(declared, user_na_to_na = TRUE),
    ordered = labelled::to_factor(declared, ordered = TRUE), back = labelled::to_labelled(factor(answers)),
    integers = labelled::labelled(as.integer(answers), c(Poor = 1L, Good = 3L))),
  sjlabelled = function() data.frame(
    numbers = sj, codes = sjlabelled::as_factor(sj), words = sjlabelled::as_label(sj),
    both = sjlabelled::as_label(sj, keep.labels = TRUE), relevelled = relevelled, merged = merged),
  sjlabelled_spss = function() sjlabelled::read_spss(sav, convert.factors = TRUE, verbose = FALSE),
  foreign_codes = function() foreign::read.spss(sav, FALSE, to.data.frame = TRUE),
  foreign_factors = function() suppressWarnings(foreign::read.spss(sav, to.data.frame = TRUE)),
  foreign_stata = function() foreign::read.dta(dta, convert.factors = FALSE),
  table = function() data.table::data.table(
    id = n:1, day = data.table::as.IDate(days), far = as.Date(c("1600-01-01", "9999-12-31")),
    at = as.POSIXct("2024-03-31 00:30:00.25", tz = "Europe/Berlin") + 3600 * c(0:10, NA),
    wait = as.difftime(c(1:11, NA), units = "mins"), small = bit64::as.integer64(c(-5:5, NA)),
    large = bit64::as.integer64("9007199254740993") + c(0:10, NA),
    arm = factor(rep(c("placebo", "drug"), 6), c("placebo", "drug")),
    unknown = addNA(factor(rep(c("b", NA, "a"), 4))), key = "id"),
  nested = function() tibble::tibble(
    matrix = matrix(1:24, n), id = n:1, list = as.list(1:n), frame = data.frame(a = 1:n, b = n:1),
    z = scale(1:n), array = array(n:1), parts = as.POSIXlt(days))
)

# A column as R shows it: by its labels, and without what R takes for missing.
shown <- function(x, labels) {
  if (is.list(x) || NCOL(x) > 1) return(NULL)
  if (inherits(x, "integer64") || inherits(x, "Date")) return(as.character(x))
  if (inherits(x, "POSIXct")) return(format(x, "%Y-%m-%d %H:%M:%OS2%z"))
  is_missing <- is.na(x)
  values <- if (is.factor(x)) as.character(x) else as.vector(unclass(x))
  if (is.character(values)) values <- trimws(values)
  place <- match(as.character(values), trimws(labels))
  if (any(!is.na(place[!is_missing]))) values <- ifelse(is.na(place), values, names(labels)[place])
  replace(values, is_missing | values %in% "", NA)
}
held <- function(frame) {
  Map(function(x, position) {
    labels <- c(attr(x, "labels", TRUE), attr(x, "value.labels", TRUE))
    set <- attr(frame, "val.labels")[position]
    if (!is.null(set)) labels <- attr(frame, "label.table")[[set]]
    label <- c(attr(x, "label", TRUE), attr(frame, "variable.labels")[position],
               attr(frame, "var.labels")[position], "")
    list(values = shown(x, labels), label = unname(label[!is.na(label)][1]))
  }, frame, seq_along(frame))
}

dir.create("packages", showWarnings = FALSE)
setwd("packages")
for (version in 2:3) {
  saveRDS(lapply(makers, function(make) make()), sprintf("list_%d.rds", version), version = version)
  workspace <- list2env(lapply(makers, function(make) make()))
  save(list = names(makers), envir = workspace, file = sprintf("workspace_%d.RData", version),
       version = version, compress = "bzip2")
}
text <- gzfile("text_3.rds", "w")
saveRDS(lapply(makers, function(make) make()), text, ascii = TRUE)
close(text)
saveRDS(makers$short(), "short.rds")
invisible(file.copy(c(sav, dta), c("source.sav", "source.dta"), overwrite = TRUE))

versions <- sapply(c("base", "haven", "labelled", "sjlabelled", "foreign", "data.table"),
                   function(package) as.character(packageVersion(package)), simplify = FALSE)
frames <- lapply(makers, function(make) held(make()))
jsonlite::write_json(list(versions = versions, frames = frames), "held.json",
                     auto_unbox = TRUE, na = "null", null = "null", digits = NA)

# Frames that R would call corrupt.
frame_of <- function(...) structure(list(...), class = "data.frame", row.names = c(NA, -4L))
saveRDS(list(
  short = frame_of(x = 1:4, y = c(1, 2, 3)), long = frame_of(x = 1:4, y = 5:1),
  all_short = frame_of(x = 1:3, y = 3:1),
  factor = frame_of(x = 1:4, y = structure(c(1L, 2L, -1L, 1L), levels = c("a", "b"), class = "factor"))
), "corrupt.rds")

# A trial, with the slopes that lm() finds.
set.seed(1)
trial <- data.frame(
  rank = 200:1, arm = factor(rep(c("placebo", "drug"), 100), c("placebo", "drug")),
  sorted = factor(rep(c("placebo", "drug"), 100)), said = factor(rep(c("yes", "no"), 100), c("yes", "no")),
  care = factor(sample(c("ward", "clinic", "home"), 200, TRUE), c("ward", "clinic", "home")))
trial$y <- round(as.integer(trial$arm) + as.integer(trial$care) + trial$rank / 100 + rnorm(200), 2)
slope <- function(x, rows = TRUE) unname(coef(lm(trial$y[rows] ~ as.integer(x)[rows]))[2])
slopes <- list(rank = slope(200:1), arm = slope(trial$arm), care = slope(trial$care),
               ward_to_clinic = slope(trial$care, trial$care != "home"))
trial$rank <- 200:1
saveRDS(trial, "trial.rds")
jsonlite::write_json(slopes, "slopes.json", auto_unbox = TRUE, digits = NA)
