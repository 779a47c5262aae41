# Times one call of an installed R package on a CSV file whose last column is the outcome.
# Usage: Rscript peers.R WORK FILE REPEATS. Prints seconds, peak megabytes and the answer.
arguments <- commandArgs(trailingOnly = TRUE)
work <- arguments[1]
table <- read.csv(arguments[2], colClasses = if (work == "hz") "integer" else "factor")
features <- table[-ncol(table)]
outcome <- table[[ncol(table)]]

call <- switch(work,
  hz = function() EntropyEstimation::Entropy.z(outcome),
  casmi = function() {
    CASMI::CASMI.selectFeatures(table, intermediate.steps = FALSE)$results$Var.Idx - 1
  },
  function() {
    getExportedValue("praznik", toupper(work))(features, outcome, k = 10, threads = 1)$selection - 1
  }
)
invisible(loadNamespace(switch(work, hz = "EntropyEstimation", casmi = "CASMI", "praznik")))

before <- sum(gc(reset = TRUE)[, 2])
seconds <- Inf
for (attempt in seq_len(as.integer(arguments[3]))) {
  start <- Sys.time()
  answer <- call()
  seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
  if (attempt == 1) peak <- sum(tail(t(gc()), 1)) - before
}
cat("\n", sprintf("%.17g", c(seconds, peak, answer)), "\n")
