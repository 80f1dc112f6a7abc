# The count, made as a user would make it. Each of N raw rows is predicted from
# the others. If the guarantee is exact, an interval at level 1 - alpha misses
# at most alpha * N of them, whatever the rows are.
#
# The training table and the new row are read apart, so each has its own levels,
# types and status codes. Only exported functions are used, with their defaults.

count_levels <- c(0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)

# Plain values, as a file would hold them. `signal` is what they say of the
# outcome.
raw_predictors <- function(size) {
  rank <- sample(pick(4, size), size, TRUE)
  hour <- sample(24 * 20, size)
  zip <- sample(c("01002", "02134", "100000"), size, TRUE)
  sex <- sample(c("F", "M"), size, TRUE)
  town <- sample(c("caf\u00e9", "Zug", "zug am see", ""), size, TRUE)
  x <- rnorm(size)
  effects <- list(
    x = x, grade = 4 * rank / max(rank), word = 4 * rank / max(rank),
    time = 2 * cospi(hour / 12), zip = 2 * (zip == "02134"),
    sex = 3 * (sex == "F"), town = nchar(town) / 3
  )
  used <- sample(names(effects), pick(1, 1, 2))
  rows <- data.frame(
    x = replace(x, runif(size) < pick(0, 0, 0.1), NA), rank, hour, zip, sex,
    town, side = sample(c("in", "out"), size, TRUE)
  )
  list(rows = rows, used = used, signal = Reduce(`+`, effects[used]))
}

# Outcomes with a step or a pile. A few rows, `odd`, may break the pattern.
raw_outcomes <- function(signal, odd) {
  size <- length(signal)
  z <- signal - mean(signal) + rnorm(size, sd = pick(0.2, 1))
  y <- pick(
    z, rpois(size, exp(z / 2)), pmax(z, 0), pmin(pmax(round(z), -1), 1) + 3,
    round(z * 2) / 2, 10 * round(z), pmin(z, 0.3)
  )
  odd <- odd[seq_len(pick(0, 1, 1, 1, 2, 3))]
  step <- min(diff(sort(unique(y))), 1)
  for (i in odd) {
    y[i] <- pick(min(y) - step, max(y) + step, y[i] + step * runif(1))
  }
  y
}

# The table that a user makes of raw rows. With `guess`, its types are left to
# read.csv().
read_raw <- function(raw, guess = FALSE) {
  table <- raw
  if (guess) table[] <- lapply(raw, utils::type.convert, as.is = TRUE)
  table$town <- raw$town
  table$grade <- ordered(raw$rank)
  table$word <- ordered(chartr("0-9", "a-j", sprintf("%03d", raw$rank)))
  table$time <- .POSIXct(1.7e9 + 3600 * raw$hour)
  table$years <- (1 + raw$hour %% 5) / 2
  row.names(table) <- NULL
  table
}

with_survival <- function(formula) {
  update(formula, survival::Surv(exp(y / 10), status) ~ .)
}

# Each takes a formula, the rows that are `fixed` and the `others`. Only the
# others are counted. Those whose names start with "full" need no fixed rows.
count_methods <- list(
  full_auto = function(formula, fixed, others, ...) {
    cps(formula, others, learner_auto(), ...)
  },
  full_envelope = function(formula, fixed, others, ...) {
    rdps(formula, others, learner_auto(), ...)
  },
  full_line = function(formula, fixed, others, ...) cps(formula, others, ...),
  full_exposure = function(formula, fixed, others, ...) {
    cps(formula, others, learner_auto(), exposure = ~years, ...)
  },
  split_exposure = function(formula, fixed, others, ...) {
    split_rdps(formula, fixed, learner_auto(), others, exposure = ~years, ...)
  },
  forest = function(formula, fixed, others, ...) {
    cps(
      formula, rbind(fixed, others), learner_forest(20), ...,
      tuning = seq_len(nrow(fixed))
    )
  },
  split_auto = function(formula, fixed, others, ...) {
    rows <- nrow(fixed) + seq_len(nrow(others))
    split_rdps(formula, rbind(fixed, others), learner_auto(), rows, ...)
  },
  split_apart = function(formula, fixed, others, ...) {
    split_rdps(formula, fixed, learner_auto(), others, ...)
  },
  split_boost = function(formula, fixed, others, ...) {
    split_rdps(formula, fixed, learner_boost(10), others, ...)
  },
  split_within = function(formula, fixed, others, ...) {
    rows <- nrow(fixed) + seq_len(nrow(others))
    split_rdps(
      formula, rbind(fixed, others), learner_auto(), rows, within = ~side
    )
  },
  split_several = function(formula, fixed, others, ...) {
    formula <- update(formula, cbind(y, hour) ~ .)
    split_rdps(formula, fixed, learner_auto(), others, ...)
  },
  split_survival = function(formula, fixed, others, ...) {
    split_rdps(
      with_survival(formula), fixed, learner_survreg("gaussian"), others, ...
    )
  },
  split_model = function(formula, fixed, others, ...) {
    conformalize(rpart::rpart(formula, fixed, minsplit = 6), others, ...)
  },
  split_cox = function(formula, fixed, others, ...) {
    model <- survival::coxph(survival::Surv(exp(y / 10), status) ~ rank, fixed)
    conformalize(model, others, ...)
  },
  large = function(formula, fixed, others, ...) {
    cps(
      formula, rbind(fixed, others), learner_auto(), ...,
      tuning = seq_len(nrow(fixed))
    )
  }
)

# Every tenth case has more than 200 rows.
count_case <- function(seed) {
  withr::local_seed(seed)
  large <- seed %% 10 == 0
  small <- setdiff(names(count_methods), "large")
  method <- if (large) {
    pick("large", "large", "split_auto")
  } else {
    sample(c(small, "full_auto", "full_auto"), 1)
  }
  counted <- if (large) sample(5:10, 1) else sample(c(10:14, 10:12, 20), 1)
  fixed <- if (large) 201 else if (startsWith(method, "full")) 0 else 25
  predictors <- raw_predictors(fixed + counted)
  raw <- predictors$rows
  raw$y <- raw_outcomes(predictors$signal, fixed + sample(counted, 3))
  # Censored is 1 and an event is 2. A table may lack either.
  raw$status <- 1 + c(
    runif(fixed) < 0.8, runif(counted) < pick(0.05, 0.9, 1)
  )
  # Beyond 200 rows, an outcome that tuning rows share gets a random place among
  # them, by its position. The last row moves, so it must share none.
  if (large) raw$y[nrow(raw)] <- max(raw$y) + 1
  split <- startsWith(method, "split") && method != "split_within"
  list(
    seed = seed, method = method, formula = reformulate(predictors$used, "y"),
    fixed = raw[seq_len(fixed), ], counted = raw[fixed + seq_len(counted), ],
    groups = if (!large && method != "split_within") pick(NULL, NULL, ~side),
    sides = c("both", pick("lower", "upper", "symmetric")),
    confidence = if (split && method != "split_several") pick(NULL, 0.3, 0.7),
    added = if (startsWith(method, "full") || !large) pick(0, 0, 2) else 0,
    whole = pick(TRUE, FALSE), guess = pick(TRUE, FALSE),
    saved = pick(TRUE, FALSE), abroad = pick(TRUE, FALSE)
  )
}

in_place <- function(zone, collation, code) {
  withr::local_timezone(zone)
  withr::local_collate(collation)
  code
}

# The fit to all the counted rows but the `i`-th. The last takes its position.
fit_without <- function(case, i) {
  size <- nrow(case$counted)
  others <- case$counted[replace(seq_len(size), i, size)[-size], ]
  first <- seq_len(size - 1 - case$added)
  withr::local_seed(case$seed)
  fit <- count_methods[[case$method]](
    case$formula, read_raw(case$fixed), read_raw(others[first, ]),
    groups = case$groups
  )
  if (case$added > 0) fit <- update(fit, read_raw(others[-first, ]))
  if (case$saved) unserialize(serialize(fit, NULL)) else fit
}

# For each level and side, whether the interval misses the row `i`.
row_misses <- function(case, i) {
  # A model may know none of the calibration rows' levels. That gives no fit,
  # and so no interval that could miss.
  fit <- tryCatch(
    in_place("America/New_York", "C", fit_without(case, i)),
    rdps_error_data = function(e) {
      if (!grepl("No calibration row can be", conditionMessage(e))) stop(e)
    }
  )
  if (is.null(fit) || !all(glance(fit)$exact)) {
    return(logical(length(count_levels) * length(case$sides)))
  }
  raw <- case$counted[i, ]
  survival <- case$method %in% c("split_survival", "split_cox")
  several <- case$method == "split_several"
  # A censored row's true time is later: any such time will do.
  y <- if (survival) exp(raw$y / 10) * (3 - raw$status) else raw$y
  if (several) y <- c(y, raw$hour)
  new <- read_raw(raw, case$guess)
  misses <- function(side, ps) {
    asked <- list(level = count_levels, side = side)
    asked$confidence <- case$confidence
    asked$joint <- if (several) TRUE
    ends <- if (case$whole && side != "symmetric") {
      do.call(prediction_interval, c(list(ps), asked))
    } else {
      do.call(predict, c(list(fit, new, "interval"), asked))
    }
    own <- rep(y, each = length(count_levels))
    missed <- (own < ends$.pred_lower | own > ends$.pred_upper) %in% TRUE
    rowSums(matrix(missed, length(count_levels))) > 0
  }
  found <- function() unlist(lapply(case$sides, misses, predict(fit, new)))
  if (case$abroad) {
    in_place("Asia/Tokyo", Sys.getlocale("LC_CTYPE"), found())
  } else {
    in_place("America/New_York", "C", found())
  }
}

# How many of `size` rows may be missed at each level. With `confidence`, that
# is the most gaps between the scores that can be left out.
allowed_misses <- function(size, confidence) {
  vapply(1 - count_levels, function(alpha) {
    if (is.null(confidence)) {
      return(floor(alpha * size + 1e-9))
    }
    sum(pbinom(seq_len(size) - 1, size - 1, alpha) <= 1 - confidence)
  }, 1)
}

# Words for each way in which the case breaks the count. There should be none.
count_faults <- function(seed) {
  case <- count_case(seed)
  rows <- case$counted
  missed <- vapply(
    seq_len(nrow(rows)), function(i) suppressWarnings(row_misses(case, i)),
    logical(length(count_levels) * length(case$sides))
  )
  group <- if (is.null(case$groups)) rep("all", nrow(rows)) else rows$side
  sets <- split(seq_len(nrow(rows)), group)
  if (case$method == "split_within") {
    sets <- c(sets, split(seq_len(nrow(rows)), rows$side))
  }
  unlist(Map(sets, names(sets), USE.NAMES = FALSE, f = function(at, name) {
    misses <- rowSums(missed[, at, drop = FALSE])
    allowed <- allowed_misses(length(at), case$confidence)
    sprintf(
      "%s, %s: %d of %d rows in \"%s\" missed at level %s, side %s",
      case$method, deparse1(case$formula), misses, length(at), name,
      count_levels, rep(case$sides, each = length(count_levels))
    )[misses > allowed]
  }))
}
