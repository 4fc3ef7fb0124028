# The door through which Python calls the functions of bridge_*.R. Nothing here
# writes to the console, the global environment or the search path.

state <- new.env(parent = emptyenv())

open_session <- function(folder, library, is_ours) {
  # Below stats and base, so that nothing a user defines can mask them.
  state$functions <- new.env(parent = asNamespace("stats"))
  state$library <- library
  state$is_ours <- is_ours
  for (script in list.files(folder, "^bridge_.*[.]R$", full.names = TRUE)) {
    sys.source(script, state$functions, keep.source = FALSE)
  }
}

close_session <- function() {
  grDevices::graphics.off()
  unlink(tempdir(), recursive = TRUE)
}

# In a session that the user started, their own libraries come first.
add_library <- function() {
  paths <- .libPaths()
  paths <- append(paths, state$library, if (state$is_ours) 0 else length(paths))
  .libPaths(paths, include.site = FALSE)
}

is_loading <- function() {
  any(vapply(
    seq_len(sys.nframe()),
    function(frame) identical(sys.function(frame), loadNamespace),
    logical(1)
  ))
}

describe <- function(condition) {
  text <- trimws(paste(conditionMessage(condition), collapse = " "))
  caller <- conditionCall(condition)[[1]]
  is_named <- is.name(caller) || is.call(caller) && length(caller) == 3
  if (is_named) text <- paste0("in ", deparse(caller)[1], "(): ", text)
  iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "?")
}

# Returns the function's named list, and a report of what went wrong on the way.
call_function <- function(name, arguments) {
  paths <- .libPaths()
  if (!state$library %in% paths) {
    if (!state$is_ours) on.exit(.libPaths(paths, include.site = FALSE))
    add_library()
  }
  report <- list()
  on_warning <- function(condition) {
    if (!is_loading()) {
      report$warnings <<- union(report$warnings, describe(condition))
    }
    tryInvokeRestart("muffleWarning")
  }
  on_error <- function(condition) {
    if (inherits(condition, "packageNotFoundError") || is_loading()) {
      report$unavailable <<- enc2utf8(conditionMessage(condition))
    }
  }
  on_stop <- function(condition) {
    report$error <<- describe(condition)
    list()
  }
  result <- tryCatch(
    withCallingHandlers(
      do.call(name, arguments, quote = TRUE, envir = state$functions),
      warning = on_warning,
      message = function(condition) tryInvokeRestart("muffleMessage"),
      error = on_error
    ),
    error = on_stop,
    interrupt = function(condition) on_stop(simpleError("R was interrupted"))
  )
  list(result, report)
}

# Whoever is handed R objects needs fda and vars to use them, so the library stays.
call_for_user <- function(name, arguments) {
  add_library()
  call_function(name, arguments)
}
