# R's side of functs_bridge/r/reticulate.py, for when R has started Python.

# reticulate takes a list apart and drops its class, so whole objects cross in a
# box. That is a function, which every version can carry there and back. What it
# returned would be converted on the way, so it puts its object on a shelf.
shelf <- new.env(parent = emptyenv())

box <- function(object) {
  force(object)
  function() {
    shelf$object <- object
    NULL
  }
}

unbox <- function(box) {
  on.exit(shelf$object <- NULL)
  box()
  shelf$object
}

# An argument from Python, as rpy2 would have sent it.
as_argument <- function(value) {
  if (is.function(value)) {
    unbox(value)
  } else if (is.list(value)) {
    lapply(value, as_argument)
  } else if (length(dim(value)) == 1) {
    as.vector(value)
  } else {
    value
  }
}

# A result, in the forms that reticulate makes into dicts, lists and arrays.
as_result <- function(value) {
  if (is.list(value)) {
    structure(lapply(value, as_result), names = as.character(names(value)))
  } else if (is.character(value)) {
    as.list(unname(value))
  } else if (!is.null(value)) {
    as.array(unclass(value))
  }
}

# Returns the function through which Python calls those of bridge_*.R.
connect <- function(folder, library) {
  session <- new.env(parent = baseenv())
  sys.source(file.path(folder, "session.R"), session)
  session$open_session(folder, library, is_ours = FALSE)
  function(name, arguments, copy) {
    entry <- if (copy) session$call_function else session$call_for_user
    done <- entry(name, as_argument(arguments))
    result <- if (copy) as_result(done[[1]]) else lapply(done[[1]], box)
    list(result, as_result(done[[2]]))
  }
}

# The matrix with these values in `given` or its lists, or else NULL.
find_matrix <- function(given, values) {
  if (is.matrix(given) && identical(given[1], values[1])) {
    if (identical(array(given, dim(given)), values)) given
  } else if (is.list(given) && !is.object(given)) {
    Find(Negate(is.null), lapply(given, find_matrix, values))
  }
}

# reticulate has no hook for a matrix, and drops its names. The original is still
# among the arguments of the call that R is making to Python.
original_matrix <- function(values) {
  for (frame in rev(sys.frames())) {
    is_call <- identical(parent.env(frame), asNamespace("reticulate")) &&
      all(c("args", "keywords") %in% names(frame))
    found <- if (is_call) find_matrix(list(frame$args, frame$keywords), values)
    if (!is.null(found)) {
      return(box(found))
    }
  }
}

# reticulate leaves a text column of pandas 3 unconverted, in a corrupt data frame.
text_from_python <- function(x) {
  as_list <- reticulate::py_call(reticulate::py_get_attr(x, "tolist"))
  as_text <- function(cell) if (is.character(cell)) cell else NA_character_
  vapply(reticulate::py_to_r(as_list), as_text, "", USE.NAMES = FALSE)
}

# Teaches reticulate to send curves to Python, and to take its objects out of their
# boxes. Returns the functions that Python calls.
attach_package <- function(curves_from_box, boxed_class, stop_workers) {
  reticulate <- asNamespace("reticulate")
  to_python <- function(x, convert) curves_from_box(box(x))
  for (class in c("fd", "fdSmooth", "fds", "fts")) {
    registerS3method("r_to_py", class, to_python, reticulate)
  }
  to_r <- function(x) unbox(reticulate::py_to_r(reticulate::py_get_attr(x, "box")))
  registerS3method("py_to_r", boxed_class, to_r, reticulate)
  text_class <- "pandas.arrays.ArrowStringArray"
  if (is.null(utils::getS3method("py_to_r", text_class, TRUE, reticulate))) {
    registerS3method("py_to_r", text_class, text_from_python, reticulate)
  }
  reg.finalizer(shelf, function(shelf) stop_workers(), onexit = TRUE)
  list(connect = connect, original_matrix = original_matrix)
}
