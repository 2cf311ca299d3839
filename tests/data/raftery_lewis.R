# Writes raftery_lewis.csv from the coda package. Run it in this folder: Rscript raftery_lewis.R
# The chains come from Park and Miller's generator, so that the test can rebuild them exactly.
library(coda)

chain <- function(rho, theta, n = 20000) {
  state <- 1; x <- numeric(n); level <- 0; last <- 0
  for (t in 1:n) {
    state <- (48271 * state) %% 2147483647
    shock <- qnorm(state / 2147483647)
    level <- rho * level + shock + theta * last
    last <- shock; x[t] <- level
  }
  x
}

cases <- expand.grid(rho = c(0, 0.5, 0.95), theta = c(0, 0.8), quantile = c(0.025, 0.5))
found <- t(apply(cases, 1, function(case) {
  raftery.diag(mcmc(chain(case[1], case[2])), q = case[3], r = 0.0125)$resmatrix[1, 1:3]
}))
colnames(found) <- c("burn", "total", "minimum")
write.csv(cbind(cases, found), "raftery_lewis.csv", row.names = FALSE, quote = FALSE)
