# Usage: Rscript peers.R fitdistrplus|optim SAMPLES.csv SURVIVORS ANSWERS.csv
# Fits Burr XII to each row of failure times, and prints the seconds that the loop took.
arguments <- commandArgs(trailingOnly = TRUE)
samples <- as.matrix(read.csv(arguments[2], header = FALSE))
survivors <- as.integer(arguments[3])

with_fitdistrplus <- function(x) {
  data <- data.frame(left = c(x, rep(max(x), survivors)), right = c(x, rep(NA, survivors)))
  fit <- fitdistcens(data, "burr", start = list(shape2 = 1, shape1 = 1), fix.arg = list(rate = 1))
  c(fit$estimate, fit$sd)
}

with_optim <- function(x) {
  t <- log(x)
  minus_log_likelihood <- function(free) {
    y <- log1p(exp(exp(free[1]) * t))
    -length(t) * sum(free) - (exp(free[1]) - 1) * sum(t) + sum(y) +
      exp(free[2]) * (sum(y) + survivors * max(y))
  }
  fit <- optim(c(0, 0), minus_log_likelihood, hessian = TRUE)
  exp(fit$par) * c(1, 1, sqrt(diag(solve(fit$hessian))))
}

fit_one <- with_optim
if (arguments[1] == "fitdistrplus") {
  suppressMessages({
    library(fitdistrplus)
    library(actuar)
  })
  fit_one <- with_fitdistrplus
}
seconds <- system.time(answers <- suppressWarnings(t(apply(samples, 1, fit_one))))[["elapsed"]]
write.table(answers, arguments[4], sep = ",", row.names = FALSE, col.names = FALSE)
cat(seconds)
