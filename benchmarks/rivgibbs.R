# Rscript rivgibbs.R DATA.csv DRAWS OUT.csv: writes the draws of beta, and prints the seconds taken.
arguments <- commandArgs(trailingOnly = TRUE)
data <- as.matrix(read.csv(arguments[1], header = FALSE))
one <- matrix(1, nrow(data))
input <- list(y = data[, 1], x = data[, 2], w = one, z = cbind(one, data[, -(1:2)]))
settings <- list(R = as.integer(arguments[2]), nprint = 0)
invisible(loadNamespace("bayesm"))
set.seed(1)
chatter <- capture.output(
  taken <- system.time(found <- bayesm::rivGibbs(Data = input, Mcmc = settings))
)
writeLines(format(as.vector(found$betadraw), digits = 12), arguments[3])
cat(taken[["elapsed"]])
