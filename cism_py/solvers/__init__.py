"""Linear and nonlinear solvers on the grid. No glaciology."""
