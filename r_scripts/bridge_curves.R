# Curves as R holds them, one in each column, to and from plain vectors.

fd_points <- 101
most_points <- 1e5 # as many as Curves takes

# A reason why the object holds no curves, for Python to raise as a DataError.
refuse_curves <- function(...) list(problem = enc2utf8(paste0(...)))

holds_curves <- function(object) {
  inherits(object, c("fd", "fdSmooth", "fts", "fds")) ||
    is.matrix(object) && is.numeric(object)
}

as_labels <- function(names) {
  if (length(names)) {
    iconv(enc2utf8(as.character(names)), "UTF-8", "UTF-8", sub = "?")
  }
}

unpack_matrix <- function(y, grid = NULL, labels = colnames(y)) {
  if (!is.matrix(y) || !is.numeric(y)) {
    return(refuse_curves("its values are not a matrix of numbers"))
  }
  list(
    values = matrix(as.double(y), nrow(y), ncol(y)),
    grid = if (is.numeric(grid)) as.double(grid),
    points = as_labels(rownames(y)),
    labels = as_labels(labels)
  )
}

unpack_fd <- function(object, grid = NULL) {
  if (length(dim(object$coefs)) > 2) {
    return(refuse_curves("it holds several variables, so take one, as in x[, 1]"))
  }
  if (is.null(grid)) {
    span <- object$basis$rangeval
    # Fourier functions need their points again in each period that fits the span.
    is_fourier <- object$basis$type == "fourier"
    periods <- if (is_fourier) ceiling(diff(span) / object$basis$params - 1e-9) else 1
    count <- max(fd_points, 4 * object$basis$nbasis * periods + 1)
    if (count > most_points) {
      return(refuse_curves(
        "its waves are too short to be read across its whole range, so read it at ",
        "points of your own with eval.fd"
      ))
    }
    grid <- seq(span[1], span[2], length.out = count)
  }
  unpack_matrix(fda::eval.fd(grid, object), grid, colnames(object$coefs))
}

unpack_curves <- function(object) {
  if (!holds_curves(object)) {
    return(refuse_curves(
      "it is of class ", class(object)[1], " and type ", typeof(object)
    ))
  }
  if (inherits(object, "fd")) {
    unpack_fd(object)
  } else if (inherits(object, "fdSmooth")) {
    unpack_fd(object$fd, sort(unique(as.vector(object$argvals))))
  } else if (is.matrix(object)) {
    unpack_matrix(object)
  } else {
    labels <- colnames(object$y)
    unpack_matrix(object$y, object$x, if (is.null(labels)) object$time else labels)
  }
}

# The objects of an .rds or .rda file by name, whatever the file is called.
read_objects <- function(path) {
  stream <- gzfile(path, "rb")
  on.exit(close(stream))
  if (identical(readBin(stream, "raw", 2), charToRaw("RD"))) {
    found <- new.env(parent = emptyenv())
    return(mget(load(path, found), found))
  }
  object <- readRDS(path)
  is_bundle <- is.list(object) && !is.object(object) && !is.null(names(object))
  if (is_bundle) object else list(object = object)
}

read_curves_file <- function(path, name) {
  objects <- tryCatch(
    suppressWarnings(read_objects(rawToChar(path))),
    error = identity
  )
  if (inherits(objects, "error")) {
    return(list(unreadable = enc2utf8(conditionMessage(objects))))
  }
  usable <- names(Filter(holds_curves, objects))
  if (is.null(name)) name <- if (length(objects) == 1) names(objects) else usable
  if (length(name) != 1 || !name %in% names(objects)) {
    return(list(choices = as_labels(as.character(usable))))
  }
  unpack_curves(objects[[name]])
}

read_dataset <- function(name, package) {
  # data() only warns about a missing package, and loading one that is there is slow.
  if (!nzchar(system.file(package = package))) loadNamespace(package)
  found <- new.env(parent = emptyenv())
  utils::data(list = name, package = package, envir = found)
  unpack_curves(found[[name]])
}

pack_fts <- function(values, grid, labels, start, frequency, unit) {
  values[is.na(values)] <- NA
  # fts() takes its times from the column names, which must be numbers for it.
  dimnames(values) <- list(grid, seq_along(labels))
  series <- rainbow::fts(grid, values, xname = unit, yname = "value")
  colnames(series$y) <- labels
  series$time <- ts(
    start + (seq_along(labels) - 1) / frequency,
    start = start, frequency = frequency
  )
  series
}

pack_each_fts <- function(tables) {
  lapply(tables, function(parts) do.call(pack_fts, parts))
}
