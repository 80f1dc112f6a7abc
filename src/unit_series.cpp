// All of series/, compiled as one unit. See Makevars.
#include "series/errors.cpp"
#include "series/outlook.cpp"
#include "series/predictors.cpp"
#include "series/season.cpp"
#include "series/smoothers.cpp"
