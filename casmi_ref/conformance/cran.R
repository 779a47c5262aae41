# A conformance adapter for the CRAN packages CASMI, EntropyEstimation and praznik.
# Run it with: casmi conformance run --cran
#
# Every number comes from those packages. This file only reshapes input and output, and answers
# "unsupported" where they offer no such operation or option. It needs jsonlite.

PEERS <- c("CASMI", "EntropyEstimation", "praznik")
MOST_ROWS <- 2e6
MISSING_RULES <- c(category = "NA as a category", pairwise = "stepwise", listwise = "na.omit")
# CASMI 2.0.0's names for two arguments, from its manual. This adapter has not been run on it.
RENAMED <- c(feature.na.handle = "NA.handle", alpha.filter = "alpha.ind")

`%or%` <- function(value, default) if (is.null(value)) default else value

unsupported <- function(reason) {
  stop(structure(class = c("unsupported", "condition"), list(message = reason, call = NULL)))
}

is_installed <- function(package) requireNamespace(package, quietly = TRUE)

# Also finds internal functions: CASMI rounds the scores and p-values in its public result.
peer <- function(package, name) {
  if (!is_installed(package)) unsupported(paste(package, "is not installed."))
  get0(name, asNamespace(package), inherits = FALSE) %or%
    unsupported(paste("This version of", package, "has no function", name))
}

as_numbers <- function(values) vapply(values, function(v) as.numeric(v %or% NA), 0)

as_matrix <- function(table) {
  if (length(unique(lengths(table))) > 1) unsupported("An R matrix cannot be ragged.")
  do.call(rbind, lapply(table, as_numbers))
}

# One row of labels for each observation, for the functions that do not take counts.
as_rows <- function(counts) {
  if (any(counts < 0 | counts != round(counts))) unsupported("These counts stand for no rows.")
  if (sum(counts) > MOST_ROWS) unsupported("The function takes rows, and these are too many.")
  data.frame(x = rep(c(row(counts)), c(counts)), y = rep(c(col(counts)), c(counts)))
}

as_frame <- function(input) {
  columns <- lapply(c(input$columns, list(input$outcome)), as_numbers)
  if (length(unique(lengths(columns))) > 1) unsupported("A data frame cannot be ragged.")
  as.data.frame(setNames(columns, c(unlist(input$names), "y")))
}

needs_u_of_1 <- function(input) if (input$u != 1) unsupported("CASMI has no exponent u.")

casmi_select <- function(input) {
  needs_u_of_1(input)
  if (!is.null(input$n_features)) unsupported("CASMI has no fixed number of features.")
  data <- as_frame(input)
  rule <- input$missing %or% "pairwise"
  select <- peer("CASMI", "CASMI.selectFeatures")
  settings <- list(
    feature.na.handle = MISSING_RULES[[rule]],
    alpha.filter = input$alpha,
    intermediate.steps = FALSE,
    kappa.star.cap = input$max_score %or% 1,
    feature.num.cap = input$max_features %or% ncol(data)
  )
  is_renamed <- RENAMED[names(settings)] %in% names(formals(select))
  names(settings)[is_renamed] <- RENAMED[names(settings)[is_renamed]]
  found <- do.call(select, c(list(data), settings))
  picks <- found$results$Var.Idx
  # Ask for the unrounded figures, on the rows and levels that the package used. Labels are from 1.
  if (rule == "listwise") data <- na.omit(data)
  if (rule == "category") data[is.na(data)] <- 0
  score <- function(step) peer("CASMI", "Kappas")(data, picks[seq_len(step)])$kappa.star
  p_value <- function(feature) peer("CASMI", "MIz.test")(feature, data$y)
  # A version without those internal functions is graded on its selection alone.
  numbers <- tryCatch(
    list(scores = vapply(seq_along(picks), score, 0), p_values = vapply(data[-ncol(data)], p_value, 0)),
    unsupported = function(condition) list()
  )
  c(list(selected = names(data)[picks]), numbers)
}

praznik_select <- function(input) {
  if (input$estimator != "plugin") unsupported("praznik has the plug-in entropy only.")
  data <- as_frame(input)
  if (anyNA(data)) unsupported("praznik has no rule for missing values.")
  data[] <- lapply(data, factor) # it would cut numbers into bins
  method <- peer("praznik", toupper(input$method))
  found <- method(data[-ncol(data)], data$y, k = input$n_features, threads = 1)
  list(selected = names(data)[found$selection], scores = found$score)
}

kappas <- function(input) peer("CASMI", "Kappas")(as_rows(as_matrix(input$table)), 1)

answer <- function(operation, input) {
  switch(operation,
    entropy_plugin = {
      labels <- factor(as_rows(cbind(as_numbers(input$counts)))$x)
      list(value = peer("praznik", "hScores")(data.frame(labels), threads = 1))
    },
    mutual_information_plugin = {
      rows <- lapply(as_rows(as_matrix(input$table)), factor)
      list(value = peer("praznik", "miScores")(data.frame(rows$x), rows$y, threads = 1))
    },
    conditional_mutual_information = {
      data <- lapply(as_frame(input), factor)
      list(value = peer("praznik", "cmiScores")(data.frame(data[[1]]), data$y, data[[2]], threads = 1))
    },
    entropy_z = list(value = peer("EntropyEstimation", "Entropy.z")(as_numbers(input$counts))),
    mutual_information_z = list(value = peer("EntropyEstimation", "MI.z")(as_matrix(input$table))),
    kappa_z = list(value = kappas(input)$kappa.z),
    casmi = {
      needs_u_of_1(input)
      list(value = kappas(input)$kappa.star)
    },
    independence_test = {
      rows <- as_rows(as_matrix(input$table))
      list(p_value = peer("CASMI", "MIz.test")(rows$x, rows$y))
    },
    kappa_half_width = {
      width <- peer("CASMI", "E.CI.smi")(as.table(as_matrix(input$table)), 1 - input$level)
      list(value = c(width))
    },
    aqi = list(value = peer("CASMI", "AQI")(as_frame(input))),
    select = casmi_select(input),
    baseline = praznik_select(input),
    unsupported(paste("The packages have no function for", operation))
  )
}

# jsonlite writes at most 15 digits, and a double needs 17.
as_json <- function(values, field) {
  if (field == "selected") return(I(values))
  text <- paste(ifelse(is.finite(values), sprintf("%.17g", values), "null"), collapse = ",")
  structure(if (field %in% c("value", "p_value")) text else sprintf("[%s]", text), class = "json")
}

reply_to <- function(request) {
  tryCatch(
    {
      if (request$protocol != 1) unsupported("This adapter speaks protocol 1.")
      # Standard output carries replies only.
      capture.output(result <- suppressWarnings(answer(request$operation, request$input)))
      list(result = Map(as_json, result, names(result)))
    },
    unsupported = function(condition) list(unsupported = conditionMessage(condition)),
    error = function(condition) list(error = conditionMessage(condition))
  )
}

if (!is_installed("jsonlite")) stop('This adapter needs install.packages("jsonlite").')
versions <- vapply(Filter(is_installed, PEERS), function(p) paste(p, packageVersion(p)), "")
implementation <- paste(c(versions, paste("R", getRversion())), collapse = ", ")
requests <- file("stdin", open = "r")
while (length(line <- readLines(requests, n = 1))) {
  request <- jsonlite::fromJSON(line, simplifyVector = FALSE)
  reply <- c(list(id = request$id, implementation = implementation), reply_to(request))
  writeLines(jsonlite::toJSON(reply, auto_unbox = TRUE, json_verbatim = TRUE))
  flush(stdout())
}
