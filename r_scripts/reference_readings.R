# Part of reference.R: the transform, the seasonal means and the gaps.

bridge <- function(values, grid) {
  known <- !is.na(values)
  if (sum(known) == 1) {
    return(rep(values[known], length(values)))
  }
  approx(grid[known], values[known], grid, rule = 2)$y
}

# Each group's mean curve, and the curves' distances from them with gaps filled.
centre_and_fill <- function(values, grid, group, groups) {
  overall <- bridge(colMeans(values, na.rm = TRUE), grid)
  means <- t(sapply(seq_len(groups), function(g) {
    own <- colMeans(values[group == g, , drop = FALSE], na.rm = TRUE)
    ifelse(is.na(own), overall, own)
  }))
  distance <- values - means[group, ]
  recent <- tail(distance, 1000)
  before <- head(recent, -1)
  after <- tail(recent, -1)
  both <- !is.na(before + after)
  slope <- sum(before[both] * after[both]) / sum(before[both]^2)
  slope <- if (is.na(slope)) 0 else min(max(slope, 0), 1)
  for (k in which(rowSums(is.na(distance)) > 0)) {
    distance[k, ] <- if (!all(is.na(distance[k, ]))) {
      bridge(distance[k, ], grid)
    } else if (k > 1) {
      slope * distance[k - 1, ]
    } else {
      0
    }
  }
  list(means = means, distance = distance)
}

# The seasonal group of curves 1 to n + h. Dates with no weekend skip weekends.
season_groups <- function(labels, season, h) {
  if (season != "weekday") {
    period <- if (season == "none") 1 else season
    return(factor((seq_len(length(labels) + h) - 1) %% period, 0:(period - 1)))
  }
  dates <- as.Date(labels)
  day <- function(dates) as.POSIXlt(dates)$wday
  ahead <- tail(dates, 1) + seq_len(2 * h + 2)
  if (all(day(tail(dates, 60)) %in% 1:5)) ahead <- ahead[day(ahead) %in% 1:5]
  factor(day(c(dates, ahead[1:h])), 0:6)
}

# The readings on the model's scale, with means from the first n curves alone.
# `seasonal` runs h curves past the table, and `values` are gap-free and less it.
prepare <- function(table, n, h, setting) {
  scale <- switch(setting("transform", "none"),
    none = list(to = identity, from = identity),
    sqrt = list(to = sqrt, from = function(y) pmax(y, 0)^2),
    log = list(to = function(y) log(replace(y, y == 0, NA)), from = exp),
    stop("transform must be none, sqrt or log.")
  )
  observed <- scale$to(table$values)
  if (anyNA(observed[-(1:n), ])) stop("The test curves have missing values.")
  group <- season_groups(table$labels, setting("season", "none"), h)
  member <- as.integer(group)
  parts <- centre_and_fill(observed[1:n, ], table$grid, member[1:n], nlevels(group))
  means <- parts$means[member, ]
  seasonal <- means * (nlevels(group) > 1)
  values <- observed - seasonal[seq_len(nrow(observed)), ]
  values[1:n, ] <- parts$distance + (means - seasonal)[1:n, ]
  list(observed = observed, values = values, seasonal = seasonal, back = scale$from)
}
