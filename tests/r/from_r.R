# What an R user does through reticulate. It stops at the first wrong result.
fb <- reticulate::import("functs_bridge")
warned <- reticulate::py_run_string("
import warnings
codes = []
warnings.showwarning = lambda warning, *_: codes.append(getattr(warning, 'code', ''))
warnings.simplefilter('always')
")

expect_equal <- function(found, expected, tolerance = 1e-8) {
  stopifnot(all.equal(c(expected), c(found), tolerance, check.attributes = FALSE))
}

expect_error <- function(code, words) {
  stopifnot(grepl(words, tryCatch(code, error = conditionMessage), fixed = TRUE))
}

ages <- c(0, 1, 2, 4, 8)
lines <- outer(ages, 1:3) + 10
dimnames(lines) <- list(ages, 2001:2003)
smooth <- fda::smooth.basis(ages, lines, fda::create.bspline.basis(c(0, 8), 2, 2))

# Each kind of object keeps its grid and its labels, with or without from_r.
objects <- list(lines, rainbow::fts(ages, lines), rainbow::fds(ages, lines), smooth)
arrived <- c(lapply(objects, fb$Curves), lapply(objects, fb$Curves$from_r))
for (curves in c(arrived, fb$Curves(values = t(lines)))) {
  back <- curves$to_r()
  stopifnot(inherits(back, "fts"), identical(dimnames(back$y), dimnames(lines)))
  expect_equal(back$y, lines)
}
curves <- fb$Curves(smooth$fd)
expect_equal(curves$values, outer(1:3, c(curves$grid)) + 10)
bivariate <- fda::fd(array(1, c(2, 3, 2)), smooth$fd$basis)
expect_error(fb$Curves(bivariate), "several variables")

# A matrix without names has its curves in its rows, unless it goes to from_r.
stopifnot(!"layout_assumed" %in% warned$codes)
expect_equal(fb$Curves$from_r(unname(lines))$values, t(lines))
expect_equal(fb$Curves(unname(lines), grid = 1:3)$values, lines)
stopifnot(!"layout_assumed" %in% warned$codes)
expect_equal(fb$Curves(unname(lines))$values, lines)
stopifnot("layout_assumed" %in% warned$codes)

# The NA of whole numbers is a gap, and not the number that R stores for it.
counts <- data.frame(year = 2001:2003, h0 = 1:3, h1 = c(4L, NA, 6L), h2 = 7:9)
readings <- unname(as.matrix(counts[-1]))
gaps <- list(fb$Curves$from_r(t(readings)), fb$Curves(readings, 0:2))
for (curves in c(gaps, fb$Curves(counts), fb$read_curves(counts))) {
  stopifnot(identical(which(is.na(curves$values)), 5L))
}

# Both engines give plain R's forecast, and R may collect Python's objects meanwhile.
pm10 <- fb$datasets$pm10()$to_r()
basis <- fda::create.bspline.basis(range(pm10$x), 10)
pca <- fda::pca.fd(fda::smooth.basis(pm10$x, sqrt(pm10$y), basis)$fd, nharm = 3)
colnames(pca$scores) <- c("a", "b", "c")
ahead <- predict(vars::VAR(pca$scores, p = 1), n.ahead = 2)$fcst
scores <- t(sapply(ahead, function(path) path[, "fcst"]))
roots <- c(fda::eval.fd(pm10$x, pca$meanfd)) +
  fda::eval.fd(pm10$x, pca$harmonics) %*% scores
for (engine in c("r", "numpy")) {
  model <- fb$Model(
    fb$VAR(1, 3),
    basis = fb$BSpline(10), transform = "sqrt", season = NULL, engine = engine
  )
  fit <- model$fit(pm10)
  forecast <- fit$forecast(h = 2, level = 80)
  back <- forecast$to_r()
  stopifnot(identical(names(back), c("mean", "lo-80", "hi-80")))
  stopifnot(identical(colnames(back$mean$y), c("2011-04-01", "2011-04-02")))
  expect_equal(back$mean$x, pm10$x)
  expect_equal(back$mean$y, roots^2, if (engine == "r") 1e-8 else 1e-3)
  expect_equal(back[["hi-80"]]$y, t(forecast$upper(80)))
  stopifnot(identical(class(fit$to_r()$var), "varest"))
}

# A panel takes a named list, and its workers start an R of their own.
panel <- list(matrix = pm10$y, fts = pm10)
model <- fb$Model(fb$VAR(1, 3))
many <- fb$forecast_many(panel, model, h = 1, n_jobs = 2)
alone <- model$fit(pm10)$forecast()$to_r()
stopifnot(all.equal(many$to_r(), list(matrix = alone, fts = alone)))
stopifnot(identical(unique(many$to_frame()$series), names(panel)))

# Only the thread in which R runs may call it.
reticulate::py_run_string("
from concurrent.futures import ThreadPoolExecutor
def in_thread(model, curves):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(model.fit, curves).result()
")$in_thread(model, pm10) |> expect_error("only the main thread can call R")
cat("All checks passed.\n")
